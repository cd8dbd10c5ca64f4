// For each instruction set that this processor has, prints the largest difference between the bank
// and the scalar Kalman filter. It needs no Python, so it also runs under an emulator.
#include <cstdio>

#include "estikit/filter/bank.hpp"
#include "estikit/filter/kalman.hpp"
#include "estikit/math/random.hpp"

namespace {

using namespace estikit;
constexpr int kModels = 19, kStates = 5, kOutputs = 2, kRows = kStates + kOutputs;
using Filter = KalmanFilter<double, kStates, kOutputs, 1>;
using Map = Eigen::Matrix<double, kRows, kStates, Eigen::RowMajor>;

template <class T>
double largest_difference(Isa isa) {
  BankConfig config{kModels,
                    kStates,
                    kOutputs,
                    1,
                    {},
                    std::vector<double>(kRows, 1),
                    std::vector<double>(packed_size(kRows)),
                    std::vector<double>(belief_size(kStates)),
                    isa,
                    2};
  for (int i = 0; i < kModels * kRows * kStates; ++i)
    config.map.push_back(0.3 * random_normal({}, i));
  for (int i = 0; i < kRows; ++i) config.noise[packed_index(i, i)] = 1;
  KalmanBank<T> bank(config);
  std::vector<Filter> filters;
  for (std::size_t i = 0; i < kModels; ++i) {
    const Map map(&config.map[i * kRows * kStates]);
    Filter::Model model;
    model.c = map.topRows<kOutputs>();
    model.a = map.bottomRows<kStates>();
    model.b.setOnes();
    model.d.setOnes();
    model.q.setIdentity();
    model.r.setIdentity();
    model.s.setZero();
    filters.emplace_back(model, Filter::State::Zero(), Filter::Covariance::Zero());
  }
  double largest = 0;
  for (int k = 0; k < 30; ++k) {
    const Eigen::Vector2d y(random_normal({1}, k),
                            k % 5 == 0 ? std::nan("") : random_normal({2}, k));
    const Eigen::Matrix<double, 1, 1> u(random_normal({3}, k));
    bank.step(y.data(), u.data());
    for (int i = 0; i < kModels; ++i) {
      filters[i].step(y, u);
      const double difference = std::fabs(bank.results()(i, 0) - filters[i].log_likelihood());
      if (!(difference <= largest)) largest = difference;
    }
  }
  return largest;
}

}  // namespace

int main() {
  for (const Isa isa : kAllIsas) {
    if (!isa_available(isa)) continue;
    std::printf("%s %g %g\n", isa_name(isa), largest_difference<double>(isa),
                largest_difference<float>(isa));
  }
}
