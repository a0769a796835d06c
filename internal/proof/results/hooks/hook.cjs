// Tells swarm how each test of jest, vitest and mocha ends. Node loads this into
// every process; in any other than those three it does nothing.
'use strict';
const path = require('path');

// Given flags for node, mocha starts itself again under another name.
const script = (process.argv[1] || '').replace(/\/mocha\/lib\/cli\/cli(\.[cm]?js)?$/, '/mocha');
const program = path.basename(script).replace(/^_|\.[cm]?js$/g, '');
const report = (ending) => path.join(__dirname, `${program}-${process.pid}-${Date.now()}.${ending}`);
const given = (flag) => process.argv.some((word) => word.startsWith(flag));

// A worker's thread has its parent's arguments.
const main = () => !process.send && require('worker_threads').isMainThread;

if (program === 'jest' && main() && !['--json', '--outputFile', '--listTests'].some(given)) {
  process.argv.splice(2, 0, '--json', `--outputFile=${report('json')}`);
}

if (program === 'vitest' && main() && !given('--outputFile') && !['bench', 'list', 'init'].includes(process.argv[2])) {
  const flags = [...(given('--reporter') ? [] : ['--reporter=default']), '--reporter=json', `--outputFile.json=${report('json')}`];
  const end = process.argv.indexOf('--');
  process.argv.splice(end < 0 ? process.argv.length : end, 0, ...flags);
}

if (program === 'mocha') {
  // Tests may stub these.
  const { openSync, writeSync } = require('fs');
  const { stringify } = JSON;
  const events = require('events').prototype;
  const { emit } = events;
  const outcomes = new Map([['pass', 'passed'], ['pending', 'skipped'], ['fail', 'threw']]);
  let log;
  events.emit = function (event, test, error) {
    try {
      if (event === 'start' && this.suite && log === undefined) log = openSync(report('jsonl'), 'a');
      if (outcomes.has(event) && this.suite && test.type === 'test') {
        const name = test.titlePath ? test.titlePath().join(' > ') : test.fullTitle();
        const said = error ? String(error.stack || error).slice(0, 2000) : '';
        writeSync(log, stringify({ file: test.file, name, outcome: outcomes.get(event), error: said }) + '\n');
      }
    } catch (_) {
      // never the reason why a test fails
    }
    return emit.apply(this, arguments);
  };
}
