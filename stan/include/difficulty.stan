// Error rates rise with standardised difficulty. Priors: normal at h_origin, and a lognormal slope.
vector[M] h;
real h_origin;
vector[2] level_prior;
vector[2] slope_prior;
