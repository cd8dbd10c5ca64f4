// Prints how often each filter allocates while it is built, and while it steps.
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <new>

#include "estikit/filter/bank.hpp"
#include "estikit/filter/kalman.hpp"
#include "estikit/filter/resample.hpp"
#include "estikit/filter/weights.hpp"

namespace {
std::atomic<long> allocations{0};
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names
extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) {
  ++allocations;
  return __real_malloc(size);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

void* operator new(std::size_t size) { return __wrap_malloc(size); }
void* operator new(std::size_t size, std::align_val_t) {
  ++allocations;
  return std::aligned_alloc(64, (size + 63) / 64 * 64);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t, std::align_val_t) noexcept {
  std::free(memory);
}

namespace {

using namespace estikit;

template <class Build, class Step>
void count(const char* name, const Build& build, const Step& step) {
  const long before = allocations;
  auto filter = build();
  const long built = allocations;
  for (int k = 0; k < 50; ++k) step(filter, k);
  std::printf("%s %ld %ld\n", name, built - before, allocations - built);
}

void count_kalman() {
  const Eigen::MatrixXd eye = Eigen::MatrixXd::Identity(30, 30);
  Eigen::VectorXd y = Eigen::VectorXd::Ones(30);
  const Eigen::VectorXd u = y;
  y[3] = std::nan("");
  count(
      "kalman",
      [&] { return KalmanFilter<double>({eye, eye, eye, eye, eye, eye, eye / 2}, u, eye); },
      [&](auto& filter, int) { filter.step(y, u); });
}

void count_bank() {
  constexpr int kModels = 100;
  const BankConfig config{kModels, 1, 1, 1, {1, 0.9}, {0, 1}, {1, 0, 1}, {0, 1}, best_isa(), 2};
  count(
      "bank", [&] { return KalmanBank<float>(config); },
      [](auto& bank, int k) {
        const double y = k, u = 1;
        bank.step(&y, &u);
        float log_weights[kModels], weights[kModels];
        int ancestors[kModels];
        for (int i = 0; i < kModels; ++i) log_weights[i] = bank.results()(i, 0);
        normalize_log_weights(log_weights, kModels, weights);
        resample(static_cast<Resampling>(k % 4), weights, kModels, {}, ancestors);
        bank.copy_beliefs(ancestors);
      });
}

}  // namespace

int main() {
  count_kalman();
  count_bank();
}
