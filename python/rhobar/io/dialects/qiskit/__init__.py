"""The runs of qiskit-experiments, as objects or as JSON. Qiskit itself is not imported."""
