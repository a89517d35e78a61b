import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { GatehouseError, messageOf, type ErrorFields } from '../protocol/errors.ts';
import { readHint, restoreSession } from './session-env.ts';

export interface Launch {
  /** Set once the process has ended. */
  failure?: GatehouseError;
  /** Lets this process exit while the gateway runs on. */
  detach(): void;
}

/** Starts the installed desktop app, hidden, or with `headless` or no such app, `serve`. */
export function launchGateway(
  home: string,
  callerEnv: NodeJS.ProcessEnv,
  platform: NodeJS.Platform,
  headless: boolean,
): Launch {
  const env: NodeJS.ProcessEnv = { ...restoreSession(home, callerEnv, platform), GATEHOUSE_HOME: home };
  const app = readHint<{ command: string; args: string[] }>(home, 'desktop.json');
  const hasDisplay = platform !== 'linux' || Boolean(env.DISPLAY || env.WAYLAND_DISPLAY);
  let command = [process.execPath, process.argv[1] ?? '', 'serve', '--json'];
  if (!headless && hasDisplay && app.command && existsSync(app.command)) {
    command = [app.command, ...(app.args ?? []), '--hidden'];
    delete env.ELECTRON_RUN_AS_NODE;
  }

  const [program = '', ...args] = command;
  const cwd = existsSync(homedir()) ? homedir() : undefined;
  const child = spawn(program, args, {
    env,
    cwd,
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const launch: Launch = {
    detach() {
      child.stdout.destroy();
      child.unref();
    },
  };
  let output = '';
  child.stdout.on('data', (chunk: Buffer) => (output += chunk.toString()));
  child.once('error', (error) => {
    launch.failure = new GatehouseError(
      'gateway_unavailable',
      `The gateway could not be started: ${messageOf(error)}.`,
    );
  });
  child.once('close', (status, signal) => {
    try {
      launch.failure = GatehouseError.fromFields(JSON.parse(output) as ErrorFields);
    } catch {
      launch.failure ??= new GatehouseError(
        'gateway_unavailable',
        `The gateway ended as it started (${signal ?? status}).`,
      );
    }
  });
  return launch;
}
