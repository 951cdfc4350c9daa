kadgate_tests(upgrades_test kadgate_cheap_curve kadgate_sim kadgate_tools)
target_sources(upgrades_test PRIVATE ${PROJECT_SOURCE_DIR}/bench/readiness/upgrades.cc)
