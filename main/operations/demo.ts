export const demoOperations = {};
