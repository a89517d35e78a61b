const EVM_NETWORKS = [
  { id: 8453, v1: 'base', title: 'Base' },
  { id: 84532, v1: 'base-sepolia', title: 'Base Sepolia' },
  { id: 1, v1: 'ethereum', title: 'Ethereum' },
  { id: 11155111, v1: 'sepolia', title: 'Sepolia' },
  { id: 137, v1: 'polygon', title: 'Polygon' },
  { id: 80002, v1: 'polygon-amoy', title: 'Polygon Amoy' },
  { id: 43114, v1: 'avalanche', title: 'Avalanche' },
  { id: 43113, v1: 'avalanche-fuji', title: 'Avalanche Fuji' },
];

/** CAIP-2. Version 1 of x402 has names for EVM networks, and bare chain ids for Cosmos ones. */
export function networkId(named: string): string {
  const known = EVM_NETWORKS.find(({ v1 }) => v1 === named);
  return known ? `eip155:${known.id}` : named.includes(':') ? named : `cosmos:${named}`;
}

export function networkTitle(network: string): string {
  return EVM_NETWORKS.find(({ id }) => network === `eip155:${id}`)?.title ?? network;
}
