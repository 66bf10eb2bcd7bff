#include "formula/column_math.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formula/column_math.cpp"
#include <hwy/foreach_target.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::HWY_NAMESPACE {
namespace {

using Kind = Expression::Kind;
namespace vectors = normal::HWY_NAMESPACE;

/// One operation's rows. `done` of them have their results.
struct Columns {
  Kind kind;
  Operand left, right;
  std::size_t rows;
  double* out;
  std::size_t done = 0;

  void one_by_one(std::size_t end) {
    for (; done < end; ++done) {
      out[done] = compute(kind, left.values[left.is_column ? done : 0],
                          right.values[right.is_column ? done : 0]);
    }
  }

  template <typename Operation>
  HWY_INLINE void binary(Operation operation) {
    const auto [a, a_varies] = left;
    const auto [b, b_varies] = right;
    double* to = out;
    const std::size_t whole = rows / lanes * lanes;
    for (std::size_t n = 0; n < whole; n += lanes)
      store(operation(a_varies ? load(a + n) : all(*a), b_varies ? load(b + n) : all(*b)), to + n);
    done = whole;
  }

  /// `operation` takes the vectors whose values all lie strictly between `low` and `high`.
  template <typename Operation>
  HWY_INLINE void unary(double low, double high, Operation operation) {
    while (left.is_column && done + lanes <= rows) {
      const Vec x = load(left.values + done);
      if (HWY_LIKELY(hn::AllTrue(Tag(), hn::And(x > all(low), x < all(high))))) {
        store(operation(x), out + done);
        done += lanes;
      } else {
        one_by_one(done + lanes);
      }
    }
  }
};

/// The argument is reduced in two parts, which keeps a large one's digits. The result is 0 where
/// it would be subnormal, or nearly.
HWY_INLINE Vec exponential(Vec x) {
  constexpr double ln2_high = 0.6931471803691238;  // whole multiples of it are exact
  constexpr double ln2_low = 1.9082149292705877e-10;
  const Vec kept = hn::Max(x, all(-700));
  const Vec whole = hn::Round(kept * all(std::numbers::log2e));
  const Vec rest = hn::NegMulAdd(whole, all(ln2_low), hn::NegMulAdd(whole, all(ln2_high), kept));
  const hn::RebindToSigned<Tag> integers;
  const Vec mantissa =
      vectors::polynomial(normal::coefficients::exp2_fine, rest * all(std::numbers::log2e));
  const auto exponent = hn::ShiftLeft<52>(hn::BitCast(integers, whole + all(0x1.8p52)));
  return hn::IfThenZeroElse(x < kept,
                            hn::BitCast(Tag(), hn::BitCast(integers, mantissa) + exponent));
}

HWY_INLINE Vec normal_quantile(Vec p) {
  const Vec size = vectors::tail_quantile(hn::Neg(hn::Log(Tag(), hn::Min(p, all(1) - p))));
  return hn::IfThenElse(p < all(0.5), hn::Neg(size), size);
}

HWY_INLINE Vec normal_log_density(Vec x) {
  return hn::NegMulAdd(all(0.5) * x, x, all(-normal::log_root_two_pi));
}

HWY_INLINE Vec normal_cdf(Vec x) {
  const Vec tail = exponential(all(-0.5) * x * x) * vectors::scaled_tail<true>(hn::Abs(x));
  return hn::IfThenElse(x < all(0), tail, all(1) - tail);
}

/// Above 0 it is log(1 - t), corrected for the rounding of 1 - t.
HWY_INLINE Vec normal_log_cdf(Vec x) {
  const Vec exponent = all(-0.5) * x * x;
  const Vec scaled = vectors::scaled_tail<true>(hn::Abs(x));
  const Vec tail = exponential(exponent) * scaled;
  const Vec rest = all(1) - tail;
  const auto is_below = x < all(0);
  return hn::Log(Tag(), hn::IfThenElse(is_below, scaled, rest)) +
         hn::IfThenElse(is_below, exponent, (all(1) - rest - tail) / rest);
}

/// `taken` where neither operand is missing.
HWY_INLINE Vec if_known(Vec a, Vec b, Vec taken) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), a + b, taken);
}

/// 0 or `b`, but missing where the condition is.
HWY_INLINE Vec branch(Vec condition, Vec b, bool when) {
  const auto is_zero = condition == all(0);
  const Vec taken = when ? hn::IfThenZeroElse(is_zero, b) : hn::IfThenElseZero(is_zero, b);
  return hn::IfThenElse(hn::IsNaN(condition), condition, taken);
}

}  // namespace

void compute_all(Kind kind, Operand left, Operand right, std::size_t rows, double* out) {
  constexpr double huge = std::numeric_limits<double>::max();
  constexpr double tiny = std::numeric_limits<double>::min();
  constexpr double widest = 37;  // the normal density is not yet subnormal
  Columns columns{kind, left, right, rows, out};
  switch (kind) {
    case Kind::add:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return a + b; });
      break;
    case Kind::subtract:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return a - b; });
      break;
    case Kind::multiply:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return a * b; });
      break;
    case Kind::divide:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return a / b; });
      break;
    case Kind::negate:
      columns.binary([](Vec a, Vec) HWY_ATTR { return hn::Neg(a); });
      break;
    case Kind::sqrt:
      columns.binary([](Vec a, Vec) HWY_ATTR { return hn::Sqrt(a); });
      break;
    case Kind::when:
    case Kind::unless:
      columns.binary([=](Vec a, Vec b) HWY_ATTR { return branch(a, b, kind == Kind::when); });
      break;
    case Kind::gate:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return hn::IfThenZeroElse(a == all(0), a * b); });
      break;
    case Kind::held:
      columns.binary([](Vec a, Vec) HWY_ATTR { return a; });
      break;
    case Kind::abs:
      columns.binary([](Vec a, Vec) HWY_ATTR { return hn::Abs(a); });
      break;
    case Kind::step:
      columns.binary([](Vec a, Vec) HWY_ATTR {
        return if_known(a, a, hn::IfThenZeroElse(a < all(0), all(1)));
      });
      break;
    case Kind::min:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return if_known(a, b, hn::Min(a, b)); });
      break;
    case Kind::max:
      columns.binary([](Vec a, Vec b) HWY_ATTR { return if_known(a, b, hn::Max(a, b)); });
      break;
    case Kind::greater:
      std::swap(columns.left, columns.right);
      columns.kind = Kind::less;
      [[fallthrough]];
    case Kind::less:
      columns.binary([](Vec a, Vec b)
                         HWY_ATTR { return if_known(a, b, hn::IfThenElseZero(a < b, all(1))); });
      break;
    case Kind::greater_equal:
      std::swap(columns.left, columns.right);
      columns.kind = Kind::less_equal;
      [[fallthrough]];
    case Kind::less_equal:
      columns.binary([](Vec a, Vec b)
                         HWY_ATTR { return if_known(a, b, hn::IfThenElseZero(a <= b, all(1))); });
      break;
    case Kind::log_density:
      columns.binary([](Vec a, Vec) HWY_ATTR { return normal_log_density(a); });
      break;
    case Kind::density:
      columns.unary(-widest, widest,
                    [](Vec x) HWY_ATTR { return exponential(normal_log_density(x)); });
      break;
    case Kind::cdf:
      columns.unary(-widest, widest, [](Vec x) HWY_ATTR { return normal_cdf(x); });
      break;
    case Kind::log_cdf:
      columns.unary(-widest, widest, [](Vec x) HWY_ATTR { return normal_log_cdf(x); });
      break;
    case Kind::logistic:
      columns.unary(-700, 700,
                    [](Vec x) HWY_ATTR { return all(1) / (all(1) + exponential(hn::Neg(x))); });
      break;
    case Kind::log1p:
      columns.unary(-1, huge, [](Vec x) HWY_ATTR { return hn::Log1p(Tag(), x); });
      break;
    case Kind::exp:
      columns.unary(-huge, 700, [](Vec x) HWY_ATTR { return exponential(x); });
      break;
    case Kind::log:
      columns.unary(tiny, huge, [](Vec x) HWY_ATTR { return hn::Log(Tag(), x); });
      break;
    case Kind::quantile:
      columns.unary(tiny, 1, [](Vec p) HWY_ATTR { return normal_quantile(p); });
      break;
    default:
      break;
  }
  columns.one_by_one(rows);
}

}  // namespace covlab::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab {

HWY_EXPORT(compute_all);

void compute_column(Expression::Kind kind, Operand left, Operand right, std::size_t rows,
                    double* out) {
  HWY_DYNAMIC_DISPATCH(compute_all)(kind, left, right, rows, out);
}

}  // namespace covlab
#endif
