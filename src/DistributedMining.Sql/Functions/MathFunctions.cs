using System.Numerics.Tensors;
using DistributedMining.Core.Randomness;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

internal static class MathFunctions
{
    /// <summary>A number from 0 to 1, given a row number and a key.</summary>
    public const string Random = "random of";

    public static IEnumerable<Function> All() =>
    [
        Of("abs", (long x) => Math.Abs(x)),
        new("abs", [DataType.Double], DataType.Double, (x, result) =>
            TensorPrimitives.BitwiseAnd(x[0].Slots, long.MaxValue, result.Output)),
        Of("sign", (long x) => (long)Math.Sign(x)),
        Of("sign", (double x) => x > 0 ? 1L : x < 0 ? -1L : 0L),
        Of("round", (long x) => x),
        Of("round", (double x) => Round(x, 0)),
        Of("round", (long x, long digits) => Round(x, digits)),
        Of("round", (double x, long digits) => Round(x, digits)),
        Of("trunc", (long x) => x),
        Of("trunc", (double x) => Math.Truncate(x)),
        Of("floor", (double x) => Math.Floor(x)),
        Of("ceil", (double x) => Math.Ceiling(x)),
        Of("sqrt", (double x) => Math.Sqrt(Require(x, !(x < 0), "sqrt", "at least 0"))),
        Of("cbrt", (double x) => Math.Cbrt(x)),
        Of("exp", (double x) => Math.Exp(x)),
        Of("ln", (double x) => Math.Log(Positive(x))),
        Of("log", (double x) => Math.Log10(Positive(x))),
        Of("log", (double radix, double x) =>
            Math.Log10(Positive(x)) / Math.Log10(Require(Positive(radix), radix != 1, "log", "other than 1"))),
        Of("log10", (double x) => Math.Log10(Positive(x))),
        Of("log2", (double x) => Math.Log2(Positive(x))),
        Of("pow", (double x, double y) => Math.Pow(x, y)),
        Of("sin", (double x) => Math.Sin(x)),
        Of("cos", (double x) => Math.Cos(x)),
        Of("tan", (double x) => Math.Tan(x)),
        Of("asin", (double x) => Math.Asin(Require(x, !(Math.Abs(x) > 1), "asin", "between -1 and 1"))),
        Of("acos", (double x) => Math.Acos(Require(x, !(Math.Abs(x) > 1), "acos", "between -1 and 1"))),
        Of("atan", (double x) => Math.Atan(x)),
        Of("atan2", (double y, double x) => Math.Atan2(y, x)),
        Of("degrees", (double x) => x * (180 / Math.PI)),
        Of("radians", (double x) => x * (Math.PI / 180)),
        Of("isnan", (double x) => double.IsNaN(x)),
        Of("isinf", (double x) => double.IsInfinity(x)),
        Of("isfinite", (double x) => double.IsFinite(x)),
        .. DecimalKernels.Functions(),
        Of(Random, (long row, long key) => (RowRandom.Mix(RowRandom.Mix((ulong)row + 1) ^ (ulong)key) >> 11) / (double)(1L << 53)),
        ByRow("pi", [], DataType.Double, (_, result, i) => result.Set(i, Math.PI)),
    ];

    private static double Positive(double x) => Require(x, !(x <= 0), "A logarithm", "above 0");

    private static double Require(double x, bool fits, string function, string rule) => fits ? x : throw new BadValueException(
        FormattableString.Invariant($"{function} needs a number {rule}, but got {x}. Leave such rows out with WHERE or CASE."));

    private static double Round(double x, long digits)
    {
        double scale = Math.Pow(10, Math.Abs((double)digits));
        double rounded = digits < 0
            ? Math.Round(x / scale, MidpointRounding.AwayFromZero) * scale
            : Math.Round(x * scale, MidpointRounding.AwayFromZero) / scale;
        return double.IsFinite(rounded) ? rounded : digits < 0 ? 0 : x;
    }

    private static long Round(long x, long digits)
    {
        long scale = (long)Math.Pow(10, -Math.Clamp(digits, -18, 0));
        return digits < -18 ? 0 : checked((long)((x + ((Int128)Math.Sign(x) * (scale / 2))) / scale * scale));
    }
}
