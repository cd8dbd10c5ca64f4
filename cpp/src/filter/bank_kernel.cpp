#include "estikit/filter/bank_kernel.hpp"

#include "estikit/filter/lane_kalman.hpp"

namespace estikit::ESTIKIT_ISA {

namespace {

template <int States, int Outputs, bool SharedNoise, class T>
void step_blocks(const BankJob<T>& job, int begin, int end, T* scratch) {
  using V = Lanes<T>;
  const int n = States > 0 ? States : job.shape.states;
  const int m = Outputs > 0 ? Outputs : job.shape.outputs;
  LaneKalman<V, States, Outputs> kalman(job.shape, job.rows, job.observed, as_lanes(scratch));
  for (long block = begin; block < end; ++block) {
    const V* input_map = as_lanes(job.input_map) + block * job.input_map_stride;
    V* const mean = kalman.mean();
    for (int row = 0; row < m + n; ++row) mean[row] = V{};
    for (int k = 0, inputs = job.inputs; k < inputs; ++k) {
      const T u = job.u[k];
      for (int row = 0; row < m + n; ++row) mean[row] += input_map[row * inputs + k] * u;
    }
    V* belief = as_lanes(job.beliefs) + block * belief_size(n);
    V* results = as_lanes(job.results) + block * bank_result_size(job.shape);
    // A large bank outgrows the second-level cache, so the next belief is fetched during this step.
    if (job.cold) kalman.prefetch(belief + belief_size(n), belief_size(n), nullptr, 0);
    // Shared noise is read as scalars, which keeps the step within the first-level cache.
    const auto noise = [each = as_lanes(job.noise) + block * job.noise_stride,
                        shared = job.shared_noise, size = m + n](long row, long column, bool) {
      return SharedNoise ? shared[row * size + column] - V{}
                         : each[(row * (row + 1) >> 1) + column];
    };
    results[0] = kalman.step(as_lanes(job.map) + block * job.map_stride, noise, job.y, belief,
                             belief, job.details ? results + 1 : nullptr);
    if (!job.details) continue;
    V* innovations = results + 1 + n;
    for (int row = 0, k = 0; row < m; ++row) {
      const bool observed = job.rows[k] == row;
      innovations[row] = job.y[row] - mean[row];
      innovations[m + row] = observed ? kalman.innovation_variance(k++) : innovations[row];
    }
  }
}

}  // namespace

template <class T>
void step_bank(const BankJob<T>& job, int begin, int end, T* scratch) {
  with_fixed_shape(job.shape, job.observed, [&](auto states, auto outputs) {
    constexpr int kStates = decltype(states)::value, kOutputs = decltype(outputs)::value;
    (job.shared_noise != nullptr
         ? step_blocks<kStates, kOutputs, true, T>
         : step_blocks<kStates, kOutputs, false, T>)(job, begin, end, scratch);
  });
}

template void step_bank(const BankJob<double>&, int, int, double*);
template void step_bank(const BankJob<float>&, int, int, float*);

}  // namespace estikit::ESTIKIT_ISA
