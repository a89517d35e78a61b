import type { Command } from 'commander';

export function addBinaryCommands(_program: Command): void {}
