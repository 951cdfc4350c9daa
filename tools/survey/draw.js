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

function drawReadiness({networks}) {
  const card = byId("readiness");
  card.replaceChildren(card.firstElementChild);
  if (!networks.length) add(card, "p", "No record names an Ethereum network.");
  for (const {name, next_fork, ready, count} of networks.slice(0, MAX_SHARES)) {
    const figure = next_fork ? `${percent(ready, count)} of ${number(count)} announce ${next_fork}`
                             : `none of ${number(count)} announces a fork`;
    drawShare(card, name, figure, ready / count, 1 - ready / count);
  }
}

function drawSigns({signs, sign_counts}) {
  const card = byId("signs");
  card.replaceChildren(card.firstElementChild);
  if (!signs.length) return void add(card, "p", "Nothing stands out.");
  const list = add(card, "ul");
  for (const [kind, count] of Object.entries(sign_counts)) {
    for (const sign of signs.filter(each => each.kind === kind).slice(0, MAX_SIGNS)) {
      const filter = ["host", "subnet"].includes(kind) && {q: sign.subject};
      addNodesLink(add(list, "li", "", {class: "warn", title: sign.subject}), sign.text, filter);
    }
    if (count > MAX_SIGNS) add(list, "li", `And ${number(count - MAX_SIGNS)} more like these.`);
  }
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
