import type { Command } from 'commander';

export function addWalletCommands(_program: Command): void {}
