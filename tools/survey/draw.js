"use strict";
const MAX_SHARES = 7, MAX_SIGNS = 3;
const PLOT = {left: 52, right: 562, top: 8, bottom: 158};

const byId = id => document.getElementById(id);
const number = value => value.toLocaleString("en", {maximumFractionDigits: value < 10 ? 2 : 0});

// The only way in for text, which so never becomes markup.
function add(parent, tag, text = "", attributes = {}) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

// A link to the live nodes that `filter` picks. It is plain text in a report, which has no server.
function addNodesLink(parent, text, filter, attributes = {}) {
  if (!filter || !byId("node-search")) return add(parent, "span", text, attributes);
  return add(parent, "a", text, {...attributes, href: `nodes?${new URLSearchParams({live: 1, ...filter})}`});
}

// The filter for a name in each of the survey's lists. The empty name is for "not known".
const FILTERS = {
  clients: client => ({client}),
  versions: name => name ? /^(?<client>.*) (?<version>.*)$/.exec(name).groups : {version: ""},
  countries: country => ({country}),
  operators: name => ({asn: name.split(" ")[0].slice("AS".length)}),
};

// Round numbers from 0 to `most` or just beyond.
function ticks(most, leastStep) {
  const rough = Math.max(most / 5, leastStep), power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find(factor => factor * power >= rough) * power;
  return Array.from({length: Math.max(1, Math.ceil(most / step)) + 1}, (_, i) => i * step);
}

// Draws the grid for counts up to `most`, and returns the height of a count.
function countAxis(svg, most) {
  const marks = ticks(most, 1);
  const y = count => PLOT.bottom - (PLOT.bottom - PLOT.top) * count / marks.at(-1);
  for (const mark of marks) {
    add(svg, "line", "", {x1: PLOT.left, x2: PLOT.right, y1: y(mark), y2: y(mark)});
    add(svg, "text", number(mark), {x: PLOT.left - 6, y: y(mark) + 4, "text-anchor": "end"});
  }
  return y;
}

const across = share => PLOT.left + (PLOT.right - PLOT.left) * share;
const label = (svg, share, text) =>
  add(svg, "text", text, {x: across(share), y: PLOT.bottom + 16, "text-anchor": "middle"});

function drawCards(figures) {
  byId("figures").replaceChildren();
  for (const [value, name, href] of figures) {
    const card = add(byId("figures"), "section");
    add(card, "strong", value);
    add(card, href ? "a" : "p", name, href && {href});
  }
}

// A name, a figure, and a bar in two parts, whose lengths are shares of the whole width.
function drawShare(card, name, figure, strong, faint, filter) {
  const line = add(card, "div", "", {class: "share"});
  addNodesLink(line, name, filter, {title: name});
  add(line, "span", figure);
  const bar = add(card, "div", "", {class: "bar"});
  add(bar, "div", "", {class: "live", style: `width: ${100 * strong}%`});
  add(bar, "div", "", {class: "seen", style: `width: ${100 * faint}%`});
}

function surveyCard(id, title) {
  const card = add(byId("survey"), "section", "", {id});
  add(card, "h2", title);
  return card;
}

const percent = (part, whole) => `${(100 * part / whole).toFixed(1)}%`;

function drawNames(survey, key, title, flag) {
  const card = surveyCard(key, title), {commonest} = survey[key];
  const named = commonest.filter(share => share.name).slice(0, MAX_SHARES);
  if (!named.length) return void add(card, "p", `None is known. See ${flag}.`);
  const unknown = commonest.find(share => !share.name)?.count ?? 0;
  const others = named.reduce((left, share) => left - share.count, survey.live - unknown);
  const most = Math.max(named[0].count, unknown, others);
  const figure = count => `${number(count)} \u00b7 ${percent(count, survey.live)}`;
  for (const {name, count} of named) drawShare(card, name, figure(count), count / most, 0, FILTERS[key](name));
  for (const [name, count, filter] of [["others", others], ["not known", unknown, FILTERS[key]("")]]) {
    if (count) drawShare(card, name, figure(count), 0, count / most, filter);
  }
}

// The states of a chain's nodes: the key, the words and the colour.
const STATES = [["ready", "ready", "live"], ["not_ready", "not ready", "seen"], ["current", "current", "calm"],
                ["behind", "behind", "warn"], ["ahead", "ahead", "odd"]];
const nodeCount = count => `${number(count)} ${count === 1 ? "node" : "nodes"}`;

// A name, and how its nodes divide among the states, in words and as a bar.
function drawStates(parent, name, counts, filter) {
  const states = STATES.filter(([key]) => counts[key]);
  const line = add(parent, "div", "", {class: "share"}), bar = add(parent, "div", "", {class: "bar"});
  addNodesLink(line, name, filter, {title: name});
  const figures = add(line, "span");
  states.forEach(([readiness, words], i) => {
    if (i > 0) figures.append(" \u00b7 ");
    addNodesLink(figures, `${number(counts[readiness])} ${words}`, filter && {...filter, readiness});
    const subnets = counts.subnets?.[readiness];
    if (subnets) figures.append(` in ${number(subnets)} ${subnets === 1 ? "subnet" : "subnets"}`);
  });
  for (const [key, , colour] of states) {
    add(bar, "div", "", {class: colour, style: `width: ${100 * counts[key] / counts.count}%`});
  }
}

function nextForkText({source, next_fork, ready, count}) {
  if (!next_fork) return source === "folder" ? "No fork is scheduled." : "No next fork is known.";
  const {name, at, time, guessed} = next_fork, date = new Date(1000 * time).toJSON();
  const when = time && date && at.startsWith("epoch") ? `${at}, ${date.slice(0, 19).replace("T", " ")} UTC` : at;
  const fork = guessed ? `the fork that many subnets announce at ${when}` : `${name} at ${when}`;
  return count ? `${percent(ready, count)} of ${number(count)} are ready for ${fork}.` : `Next is ${fork}.`;
}

// `opened` has the lists that the reader has opened or closed, which stay so through a refresh.
function drawChain(card, chain, opened) {
  const title = chain.source === "peers" ? chain.name : `${chain.name} ${chain.layer}, at ${chain.fork}`;
  const block = add(card, "div", "", {class: "chain"});
  const filter = {chain: chain.name, layer: chain.layer};
  drawStates(block, title, chain, filter);
  if (!chain.count) add(block, "p", "No live node is on it.");
  if (chain.next_fork || chain.source !== "peers") add(block, "p", nextForkText(chain));
  if (!chain.clients.some(each => each.client)) return;
  for (const [key, words] of [["clients", "By client"], ["versions", "By version"]]) {
    const id = `${chain.name} ${chain.layer} ${key}`, list = add(block, "details", "", {"data-id": id});
    list.open = opened.get(id) ?? (key === "clients" && chain.source === "folder");
    add(list, "summary", words);
    for (const each of chain[key]) {
      const name = {"": "not known", "\u2026": "others"};
      const own = {...filter, client: each.client, ...(key === "versions" && {version: each.version})};
      drawStates(list, Object.hasOwn(name, each.client) ? name[each.client] : `${each.client} ${each.version ?? ""}`, each,
                 each.client !== "\u2026" && own);
    }
  }
}

// Every live node is in one of its lines.
function drawReadiness({chains, other_networks, on_other_networks, on_no_network, warnings}) {
  const card = byId("readiness");
  const opened = new Map([...card.querySelectorAll("details")].map(list => [list.dataset.id, list.open]));
  card.replaceChildren(card.firstElementChild);
  for (const warning of warnings) add(card, "p", warning, {class: "warn"});
  if (!chains.length) return void add(card, "p", "No record names an Ethereum network.");
  const hidden = chains.filter(chain => chain.source === "peers").slice(MAX_SHARES);
  for (const chain of chains) if (!hidden.includes(chain)) drawChain(card, chain, opened);
  const others = hidden.reduce((sum, chain) => sum + chain.count, on_other_networks);
  const more = hidden.length + other_networks;
  if (others) add(card, "p", `${nodeCount(others)} on ${number(more)} other ${more === 1 ? "network" : "networks"}.`);
  if (on_no_network) add(card, "p", `${nodeCount(on_no_network)} with no fork in the ENR.`);
}

function drawSigns({signs, sign_counts, behind}) {
  const card = byId("signs");
  card.replaceChildren(card.firstElementChild);
  if (!signs.length && !behind.length) return void add(card, "p", "Nothing stands out.");
  const list = add(card, "ul");
  const drawLines = (lines, count) => {
    for (const {kind, subject = "", text} of lines.slice(0, MAX_SIGNS)) {
      const filter = ["host", "subnet"].includes(kind) && {q: subject};
      addNodesLink(add(list, "li", "", {class: "warn", title: subject}), text, filter);
    }
    if (count > MAX_SIGNS) add(list, "li", `And ${number(count - MAX_SIGNS)} more like these.`);
  };
  for (const [kind, count] of Object.entries(sign_counts)) drawLines(signs.filter(each => each.kind === kind), count);
  drawLines(behind, behind.length);
}

// Fills the elements "survey", "readiness" and "signs".
function drawSurvey(survey) {
  byId("survey").replaceChildren();
  drawNames(survey, "clients", "Clients", "--identify");
  drawNames(survey, "versions", "Versions", "--identify");
  drawNames(survey, "countries", "Countries", "--geo");
  drawNames(survey, "operators", "Network operators", "--geo");
  drawReadiness(survey);
  drawSigns(survey);
}
