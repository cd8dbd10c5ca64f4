// A Rauch-Tung-Striebel smoother of the inertial errors, for post-processing: it allocates as it
// goes.
#pragma once

#include <deque>

#include "estikit/nav/navigator.hpp"

namespace estikit::nav {

class Smoother final : public UpdateObserver {
 public:
  void before(double time, const InertialFilter& filter,
              const InertialFilter::Covariance& carried) override;
  void after(const InertialFilter& filter) override;
  void cut() override { chained_ = false; }

  // Improves the rows of the run that it watched. Those from before alignment stay as they are.
  void smooth(double* solutions, std::ptrdiff_t count) const;

  // The same an update at a time, from the last, for a caller that may stop on the way.
  struct BackwardPass {
    double* solutions;
    std::ptrdiff_t rows_left;
    std::size_t updates_left;
    InertialFilter::Errors error = InertialFilter::Errors::Zero();
    InertialFilter::Covariance covariance = InertialFilter::Covariance::Zero();
  };
  std::size_t updates() const { return nodes_.size(); }
  void step_back(BackwardPass& pass) const;

 private:
  using Covariance = InertialFilter::Covariance;
  struct Node {
    double time = 0;
    bool chained = false;  // to the next
    InertialFilter::Errors correction;
    Eigen::Matrix<double, 9, 1> rates;
    // Given the next node's error e, this one's is gain e, with this covariance.
    Covariance gain, covariance;
  };

  std::deque<Node> nodes_;
  InertialFilter prior_;
  bool chained_ = false;
};

}  // namespace estikit::nav
