#pragma once

#include "estimation/method.hpp"

namespace covlab {

/// The fits of one data set. A test may need another method's, which is then made only once.
class Fits {
 public:
  using Stream = std::function<Random(const Method&)>;
  using Context = std::function<FitContext(const Method&)>;

  /// `context` gives each method's labels. It may be empty.
  Fits(const Table& data, Stream stream, Context context = {})
      : data_(data), stream_(std::move(stream)), context_(std::move(context)) {}

  /// As run_method(), with the method's tests. A test that cannot be made has a message and no p.
  Fit tested(const Method& method, bool detailed);

 private:
  const Fit& fit_of(const Method& method, bool detailed);
  HypothesisTest test_of(const Hypothesis& hypothesis, const Method& method, Fit& fit);

  const Table& data_;
  Stream stream_;
  Context context_;
  std::map<std::string, Fit> made_;  // by the method's name
};

}  // namespace covlab
