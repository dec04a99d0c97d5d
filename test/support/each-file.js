import { runEndings } from './endings.js';

afterAll(runEndings, 60_000);
