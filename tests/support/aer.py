"""Seeded runs of qiskit-experiments on Aer."""


def run_on_aer(experiment, shots=1024, noise_model=None, **options):
    from qiskit_aer import AerSimulator
    from qiskit_aer.primitives import SamplerV2

    backend = AerSimulator(noise_model=noise_model, max_parallel_threads=1)
    # Only a sampler's seed serves. An experiment ignores the backend's, and as an option of the
    # run it gives every circuit the same random numbers.
    sampler = SamplerV2.from_backend(backend, seed=1)
    return experiment.run(backend, sampler=sampler, shots=shots, **options)
