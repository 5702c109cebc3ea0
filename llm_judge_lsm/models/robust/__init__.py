"""The default estimator, whose intervals hold on real judges."""
