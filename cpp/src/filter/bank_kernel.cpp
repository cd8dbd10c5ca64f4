#include "estikit/filter/bank_kernel.hpp"

#include "estikit/filter/lane_kalman.hpp"

namespace estikit::ESTIKIT_ISA {

namespace {

template <int States, bool SharedNoise, class T>
void step_blocks(const BankJob<T>& job, int begin, int end, T* scratch) {
  using V = Lanes<T>;
  const int n = job.shape.states, m = job.shape.outputs;
  LaneKalman<V, States> kalman(job.shape, job.rows, job.observed, as_lanes(scratch));
  for (long block = begin; block < end; ++block) {
    const V* input_map = as_lanes(job.input_map) + block * job.input_map_stride;
    for (int row = 0; row < m + n; ++row) {
      V forced{};
      for (int k = 0; k < job.inputs; ++k) forced += input_map[row * job.inputs + k] * job.u[k];
      kalman.mean()[row] = forced;
    }
    V* belief = as_lanes(job.beliefs) + block * belief_size(n);
    V* results = as_lanes(job.results) + block * bank_result_size(job.shape);
    // A large bank outgrows the second-level cache, so the next belief is fetched during this step.
    if (block + 1 < end) kalman.prefetch(belief + belief_size(n), belief_size(n), nullptr, 0);
    // Shared noise is read as scalars, which keeps the step within the first-level cache.
    const auto noise = [each = as_lanes(job.noise) + block * job.noise_stride,
                        shared = job.shared_noise](int row, int column) {
      const int index = packed_index(row, column);
      return SharedNoise ? shared[index] - V{} : each[index];
    };
    results[0] = kalman.step(as_lanes(job.map) + block * job.map_stride, noise, job.y, belief,
                             belief, job.details ? results + 1 : nullptr);
    if (!job.details) continue;
    V* innovations = results + 1 + n;
    for (int row = 0, k = 0; row < m; ++row) {
      const bool observed = job.rows[k] == row;
      innovations[row] = job.y[row] - kalman.mean()[row];
      innovations[m + row] = observed ? kalman.innovation_variance(k++) : innovations[row];
    }
  }
}

}  // namespace

template <class T>
void step_bank(const BankJob<T>& job, int begin, int end, T* scratch) {
  with_fixed_states(job.shape.states, [&](auto states) {
    constexpr int kStates = decltype(states)::value;
    (job.shared_noise != nullptr ? step_blocks<kStates, true, T>
                                 : step_blocks<kStates, false, T>)(job, begin, end, scratch);
  });
}

template void step_bank(const BankJob<double>&, int, int, double*);
template void step_bank(const BankJob<float>&, int, int, float*);

}  // namespace estikit::ESTIKIT_ISA
