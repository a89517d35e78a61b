import { randomBytes } from 'node:crypto';
import { Bip39, EnglishMnemonic } from '@cosmjs/crypto';

export function newMnemonic(): string {
  return Bip39.encode(randomBytes(32)).toString();
}

/** Throws unless the words and their checksum are those of BIP-39. */
export function checkMnemonic(words: string): void {
  new EnglishMnemonic(words);
}
