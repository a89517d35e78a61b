import { GatehouseError } from '../protocol/errors.ts';
import { VERSION } from '../protocol/version.ts';
import { runBridge } from './bridge.ts';
import { parseRemoteArguments, REMOTE_USAGE } from './remote-arguments.ts';

export function runRemote(argv: string[]): void {
  if (argv.includes('--help') || argv.includes('-h')) {
    process.stdout.write(`${REMOTE_USAGE}\n`);
    return;
  }
  if (argv.includes('--version')) {
    process.stdout.write(`${VERSION}\n`);
    return;
  }
  try {
    runBridge({ open: { operation: 'remote.open', input: parseRemoteArguments(argv, process.env, process.platform) } });
  } catch (error) {
    const failure = GatehouseError.from(error);
    process.stderr.write(`${failure.advice}\n`);
    process.exitCode = failure.entry.exit ?? 1;
  }
}
