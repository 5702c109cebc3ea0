// Items that look alike are one pattern. A cell is one judge's count of verdicts, at one difficulty.
int<lower=1> J;  // judges
int<lower=1> P;  // patterns
int<lower=1> M;  // distinct cells
array[M] int<lower=1, upper=J> judge;
array[P * J] int<lower=1, upper=M> cell;  // the cells of every pattern, judge after judge
