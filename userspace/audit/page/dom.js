// Makes elements and words. Whatever comes from the user's file goes in as text, never as markup.
const $ = id => document.getElementById(id);

function setAttributes(element, attributes) {
  for (const key in attributes) element.setAttribute(key, attributes[key]);
  return element;
}

function add(parent, tag, text = "", attributes = {}) {
  const element = document.createElementNS(tag === "svg" ? $("map").namespaceURI : parent.namespaceURI, tag);
  element.textContent = text;
  return parent.appendChild(setAttributes(element, attributes));
}

const figure = number => number.toLocaleString("en");
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
