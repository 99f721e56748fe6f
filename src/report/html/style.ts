export const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1b2230; --dim: #5b6577; --rule: #dfe3ea;
  --accent: #0b62c4; --tint: #e9f2fd; --warn: #fff4dc; --warn-rule: #d9930d;
  --good: #11703f; --good-tint: #e8f6ee; --poor: #b81d2c; --poor-tint: #fdecee }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151b; --card: #1b2029; --ink: #e6e9ef; --dim: #9ba5b7; --rule: #323a48;
    --accent: #6db1ff; --tint: #1c2e47; --warn: #372c12;
    --good: #5fd394; --good-tint: #14291f; --poor: #ff8591; --poor-tint: #371a1e }
}
* { box-sizing: border-box }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif }
main { max-width: 1120px; margin: 0 auto; padding: 16px clamp(10px, 3vw, 24px) 48px; overflow-wrap: anywhere }
h1 { margin: 0 0 12px; font-size: 1.4rem }
h2 { margin: 28px 0 12px; font-size: 1.25rem }
h3 { margin: 0 0 2px; font-size: 1.02rem }
p { margin: 0 0 10px }
.dim, dt, th { color: var(--dim) }
.card { min-width: 0; margin: 0 0 14px; padding: 14px 16px; background: var(--card); border: 1px solid var(--rule);
  border-radius: 10px }
.card > :last-child { margin-bottom: 0 }
.card > .dim { font-size: .9rem }
.prose { margin-bottom: 8px }
.prose > * { margin-bottom: 6px }
.prose > :last-child { margin-bottom: 0 }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); column-gap: 14px }
.answer h2 { margin: 0; color: var(--dim); font-size: .9rem }
.answer strong { display: block; font-size: 1.45rem; line-height: 1.3 }
.answer small { display: inline-block; font-size: .9rem; font-weight: 400 }
.answer h2 + .prose { margin-top: 6px }
.card.protected { background: var(--good-tint); border-color: var(--good) }
.card.partial { background: var(--warn); border-color: var(--warn-rule) }
.card.poor { background: var(--poor-tint); border-color: var(--poor) }
.protected strong { color: var(--good) }
.poor strong, .scenario em { color: var(--poor) }
nav { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(45%, 15em), 1fr)); gap: 8px; margin-bottom: 14px;
  max-height: 24vh; overflow-y: auto }
nav .card { margin: 0; padding: 6px 10px; font-size: .85rem; line-height: 1.35; text-decoration: none }
nav strong { display: block; color: var(--ink) }
nav span { display: inline-block; margin-right: 6px; color: var(--ink) }
nav [aria-current=true] { box-shadow: inset 0 0 0 2px var(--accent) }
.scenario { margin-bottom: 8px }
.scenario em { font-size: .85rem; font-style: normal; font-weight: 600 }
.bar { display: grid; grid-template-columns: 1fr 3.9em; align-items: center; font-size: .8rem; line-height: 1.15; text-align: right }
.bar div { background: var(--page) }
.bar i { display: block; height: 10px }
.bar.padded { font-weight: 600 }
.legend { font-size: .85rem }
.legend i { display: inline-block; width: 10px; height: 10px }
.legend i + i { margin-left: 12px }
i.unpadded, .unpadded i { background: #9aa3b2 }
i.padded, .padded i { background: var(--accent) }
.curve { display: block; width: 100%; max-height: 270px; font-size: 12px }
.curve path { stroke: var(--rule) }
.curve text { fill: var(--dim) }
.curve polyline { fill: none; stroke: var(--accent); stroke-width: 2 }
.curve .point { fill: var(--accent) }
.curve .current { fill: transparent; stroke: var(--ink); stroke-width: 2.5 }
details { margin-bottom: 6px }
summary { padding: 6px 0; font-weight: 600; cursor: pointer }
@media (max-width: 720px) {
  body { font-size: 14px; line-height: 1.4 }
  main { padding-top: 10px }
  h1 { margin-bottom: 8px; font-size: 1.2rem }
  .card { margin-bottom: 10px; padding: 10px 12px }
  .answer strong { font-size: 1.25rem }
  .curve { font-size: 14px }
}
a { color: var(--accent) }
.warning { padding: 10px 14px; background: var(--warn); border-left: 4px solid var(--warn-rule); border-radius: 4px }
dl { margin: 6px 0 0; display: grid; grid-template-columns: fit-content(45%) 1fr; gap: 4px 20px }
dd { margin: 0 }
pre { margin: 0 0 10px; padding: 10px 14px; background: var(--tint); border-radius: 6px; white-space: pre-wrap }
code { white-space: pre-wrap }
pre span, code span { display: inline-block }
pre, code, .key { font: .88rem/1.5 ui-monospace, monospace }
.scroll { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: 5px 10px; border-bottom: 1px solid var(--rule); text-align: right }
th { font-size: .85rem; font-weight: 600; vertical-align: bottom }
td { white-space: nowrap }
tr:last-child td { border-bottom: 0 }
.text, .key { text-align: left }
td.key { min-width: 11em; white-space: normal; overflow-wrap: anywhere }
.marked { background: var(--tint); font-weight: 600 }
@media (max-width: 800px) {
  .scroll table, .scroll tbody { display: block }
  .scroll thead { display: none }
  .scroll tr { display: grid; grid-template-columns: repeat(auto-fill, minmax(4.6em, 1fr)); gap: 2px 4px; padding: 8px 4px;
    border-bottom: 1px solid var(--rule) }
  .scroll tr:last-child { border-bottom: 0 }
  .scroll td { min-width: 0; padding: 0; border: 0; text-align: left; white-space: normal; font-size: .9rem }
  .scroll td.text:last-child { grid-column: 2 / -1 }
  .scroll td.text + td.text, .scroll td[data-title*="("] { grid-column: span 2 }
  .scroll td:first-child { grid-column: 1 / -1; font-weight: 600 }
  .scroll td + td::before { content: attr(data-title); display: block; color: var(--dim); font-size: .75rem; font-weight: 400 }
}
.chart .u-legend { width: auto; font-size: .85rem; text-align: left }
.chart .u-legend th, .chart .u-legend td { padding: 1px 4px; border: 0; font-weight: 400 }
.chart .readout { min-height: 1.5em; margin: 4px 0 0; color: var(--dim); font-size: .85rem }
`;
