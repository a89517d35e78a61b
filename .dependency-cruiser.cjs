const base = ['system', 'storage'];
const services = ['auth', 'payments', 'binaries', 'clients', 'demo', 'telemetry'];

/** Which rooms of main/ each room may import. Every room may import protocol/. */
const mayUse = {
  desktop: ['operations', 'server', 'bridge', 'clients', ...base],
  cli: ['bridge', 'doctor'],
  bridge: [],
  server: ['operations', 'gateway', 'bridge', ...base],
  operations: ['doctor', 'gateway', 'connections', ...services, ...base],
  gateway: ['connections', ...base],
  connections: ['auth', 'payments', 'binaries', ...base],
  auth: base,
  payments: ['auth', ...base],
  binaries: base,
  doctor: ['clients', 'bridge', ...base],
  clients: ['bridge', ...base],
  demo: base,
  telemetry: base,
  system: ['storage'],
  storage: [],
  protocol: [],
};

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...Object.entries(mayUse).map(([room, others]) =>
      forbid(
        `room-${room}`,
        { path: `^main/${room}/` },
        {
          path: '^main/[^/]+/',
          pathNot: `^main/(${[room, 'protocol', ...others].join('|')})/`,
          // The views of the operations table may name the types of what it returns.
          ...(['cli', 'desktop', 'server'].includes(room) && { dependencyTypesNot: ['type-only'] }),
        },
      ),
    ),
    forbid('wiring', { path: '^main/[^/]+/', pathNot: '^main/(desktop|cli)/' }, { path: '^main/gatehouse\\.ts$' }),
    forbid('electron', { pathNot: '^(main/desktop|preload)/' }, { path: 'node_modules/electron(-store)?/' }),
    forbid('light-bridge', { path: '^main/bridge/' }, { path: 'node_modules' }),
    forbid('protocol-without-io', { path: '^main/protocol/' }, { dependencyTypes: ['core'] }),
    forbid('renderer-without-node', { path: '^renderer/' }, { dependencyTypes: ['core'] }),
    forbid(
      'only-types-from-main',
      { path: '^(renderer|preload)/' },
      { path: '^main/', pathNot: '^main/protocol/', dependencyTypesNot: ['type-only'] },
    ),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
