# A program of its own, because the published record needs the real curve.
kadgate_tests(topic_vectors_test kadgate_sim kadgate_topics)
