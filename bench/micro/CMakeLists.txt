kadgate_benchmark(micro kadgate_sim benchmark::benchmark_main)
