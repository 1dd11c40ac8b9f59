// Type-check the source and build it. Then replace bundle/, or with --check fail if it differs.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(path.dirname(fileURLToPath(import.meta.url)));
const [fresh, committed] = ['lib/bundle', 'bundle'];

function run(script, ...options) {
  try {
    execFileSync(process.execPath, [`node_modules/${script}`, ...options], { stdio: 'pipe' });
  } catch (error) {
    console.error(`${error.stdout}${error.stderr}`);
    process.exit(1);
  }
}

function contents(folder) {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true }) : [];
  const files = names.filter(name => fs.statSync(path.join(folder, name)).isFile());
  return new Map(files.map(name => [name, fs.readFileSync(path.join(folder, name), 'utf8')]));
}

fs.rmSync('lib', { recursive: true, force: true });
run('typescript/bin/tsc');
run(
  '@jupyter/builder/lib/build-labextension.js',
  '--core-package-file',
  'node_modules/@jupyterlab/core-meta/core.package.json',
  '.'
);

if (process.argv.includes('--check')) {
  const [built, kept] = [contents(fresh), contents(committed)];
  const names = new Set([...built.keys(), ...kept.keys()]);
  const stale = [...names].filter(name => built.get(name) !== kept.get(name));
  if (stale.length) {
    console.error(`labextension/bundle is stale: ${stale.join(', ')}`);
    console.error('Run `npm --prefix labextension run build` and commit the bundle.');
    process.exit(1);
  }
  console.log('The source type-checks and the bundle is up to date.');
} else {
  fs.rmSync(committed, { recursive: true, force: true });
  fs.cpSync(fresh, committed, { recursive: true });
}
