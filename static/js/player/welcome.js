// Lets only a browser that can take part give consent, since that uses up the observer's participant id.
import "../site.js";
import { unfitness } from "./abilities.js";
import { deliverLeftVotes } from "./left_votes.js";
import { tidy } from "./shelf_tidying.js";

deliverLeftVotes();
tidy();

const cause = unfitness(JSON.parse(document.getElementById("needs").textContent));
const form = document.querySelector("form");
if (cause) document.getElementById(`unfit-${cause}`).hidden = false;
form.hidden = Boolean(cause);
form.querySelector("button").disabled = Boolean(cause);
