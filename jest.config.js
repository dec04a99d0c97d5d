import { has } from './test/support/programs.js';

const shared = {
  transform: { '\\.tsx?$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  extensionsToTreatAsEsm: ['.ts', '.tsx'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  setupFilesAfterEnv: ['<rootDir>/test/support/each-file.js'],
  roots: ['<rootDir>/test'],
  modulePathIgnorePatterns: ['<rootDir>/test/bench'],
};

const project = (displayName, database, ...folders) => ({
  ...shared,
  displayName,
  globals: { DATABASE: database },
  testMatch: folders.map((folder) => `<rootDir>/test/${folder}/*.test.js`),
});

export default {
  globalSetup: './test/support/before-all.js',
  globalTeardown: './test/support/after-all.js',
  testTimeout: 60_000,
  maxWorkers: 2,
  workerIdleMemoryLimit: '700MB',
  projects: [
    project('sqlite', 'sqlite', 'service', 'single'),
    ...(has.mariadb ? [project('mariadb', 'mariadb', 'service', 'mariadb')] : []),
    ...(has.registry ? [project('package', 'sqlite', 'package')] : []),
    ...(has.galera ? [project('galera', 'sqlite', 'galera')] : []),
    ...(has.compose ? [project('compose', 'sqlite', 'compose')] : []),
    ...(has.chromium ? [project('browser', 'sqlite', 'browser')] : []),
  ],
};
