import { deliverLeftVotes } from "./left_votes.js";

deliverLeftVotes();
