// Contestants take turns within each round, and ratios are taken round by round, so that a machine that speeds up or
// slows down during the run affects both sides alike.

const quantile = (values, fraction) => values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * fraction)];

export const median = (values) => quantile(values, 0.5);

/** "1.52 (1.48 to 1.57)": the median and the quartiles. */
export const spread = (values, digits = 2) =>
  `${median(values).toFixed(digits)} (${quantile(values, 0.25).toFixed(digits)} to ${quantile(values, 0.75).toFixed(digits)})`;

/**
 * Calls each contestant `rounds` times, and returns what each call gave, by name. Who goes first rotates, and every other
 * round runs backwards, so that no contestant always inherits the garbage of the same other one.
 */
export async function takeTurns(contestants, rounds) {
  const names = Object.keys(contestants);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const step = round % 2 === 0 ? turn : names.length - 1 - turn;
      const name = names[((round >> 1) + step) % names.length];
      samples[name].push(await contestants[name]());
    }
  }
  return samples;
}

async function operationsPerSecond(batch, turnMs) {
  const start = performance.now();
  let operations = 0;
  do operations += await batch();
  while (performance.now() - start < turnMs);
  return (operations / (performance.now() - start)) * 1000;
}

/**
 * Prints how many times faster `ours` is than each peer. A contestant does one batch of work and returns the number
 * of operations in it.
 */
export async function compare(title, { ours, peers, rounds = 15, turnMs = 100 }) {
  const timed = Object.fromEntries(
    Object.entries({ ours, ...peers }).map(([name, batch]) => [name, () => operationsPerSecond(batch, turnMs)]),
  );
  await takeTurns(timed, 4);
  const rates = await takeTurns(timed, rounds);
  console.log(`${title}: ${Math.round(median(rates.ours)).toLocaleString("en")} a second`);
  for (const peer of Object.keys(peers)) {
    const ratios = rates.ours.map((rate, round) => rate / rates[peer][round]);
    console.log(`  ${spread(ratios)} x ${peer}`);
  }
}
