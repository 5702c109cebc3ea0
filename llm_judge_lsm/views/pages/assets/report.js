drawCharts(document);
