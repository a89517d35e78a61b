// An AppImage is mounted at a new place at each start, so nothing may remember a path inside it.
import { join } from 'node:path';

/** The image that holds this runtime. APPIMAGE is also inherited from any other AppImage, such as an editor with a terminal. */
export function appImageOf(env: NodeJS.ProcessEnv, runtime: string): string | undefined {
  return env.APPDIR && runtime.startsWith(join(env.APPDIR, '/')) ? env.APPIMAGE : undefined;
}

/** The script that runs the installed `gatehouse`, wherever that is now. */
export const scriptPath = (home: string): string => join(home, 'bin', 'gatehouse');
