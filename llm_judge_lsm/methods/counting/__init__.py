"""From each item's class probabilities to every rate, by a bootstrap over the items."""
