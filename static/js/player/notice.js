import { deliverLeftVotes } from "./left_votes.js";
import { tidy } from "./shelf_tidying.js";

deliverLeftVotes();
tidy();
