def test_a_gold_items_p_is_its_label(result):
    labelled = result.labels.dropna(subset="gold")
    assert len(labelled) == 60
    assert (labelled["p"] == labelled["gold"]).all()


def test_the_share_among_these_items_is_surer_than_the_populations(result):
    population, sample = result.prevalence, result.sample_prevalence
    assert sample.high - sample.low < population.high - population.low
