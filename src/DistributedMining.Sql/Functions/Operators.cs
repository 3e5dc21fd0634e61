using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using DistributedMining.Sql.Evaluation;
using static DistributedMining.Core.Tables.DataType;

namespace DistributedMining.Sql.Functions;

/// <summary>Arithmetic and comparisons: the kernels that most rows pass through.</summary>
internal static class Operators
{
    public const string RequireOneRow = "one row";

    /// <summary>The first of two doubles, unless either is NULL.</summary>
    public const string Paired = "paired with";
    public const string MoreThanOneRow = "This subquery gives more than one row. Use IN, an aggregate or LIMIT 1.";

    private const DataType Real = DataType.Double;
    private const DataType Truth = DataType.Boolean;
    private static readonly DataType[] Comparable =
        [Integer, Real, Date, Timestamp, Text, Truth, Json, DataType.Decimal, Float32, TimestampTz, Time, DataType.Interval, Bytes,
            HexBytes];

    private interface IArithmetic
    {
        static abstract Vector<double> Apply(Vector<double> x, Vector<double> y);

        static abstract long Apply(long x, long y);
    }

    public static IEnumerable<Function> All()
    {
        yield return new("+", [Integer, Integer], Integer, Integers<Sum>);
        yield return new("-", [Integer, Integer], Integer, Integers<Difference>);
        yield return new("*", [Integer, Integer], Integer, Integers<Product>);
        yield return new("+", [Real, Real], Real, Doubles<Sum>);
        yield return new("-", [Real, Real], Real, Doubles<Difference>);
        yield return new("*", [Real, Real], Real, Doubles<Product>);
        yield return new("/", [Real, Real], Real, Doubles<Quotient>);
        yield return Function.Of("//", (long x, long y) => y == 0 ? null : (long?)(x / y));
        yield return Function.Of("//", (double x, double y) => y == 0 ? null : (double?)(x / y));
        yield return Function.Of("%", (long x, long y) => y == 0 ? null : (long?)(y == -1 ? 0 : x % y));
        yield return Function.Of("%", (double x, double y) => x % y);
        yield return Function.Of("-", (long x) => checked(-x));
        yield return Function.Of("-", (double x) => -x);
        yield return Function.Of("+", (DateOnly date, long days) => date.AddDays(checked((int)days)));
        yield return Function.Of("+", (long days, DateOnly date) => date.AddDays(checked((int)days)));
        yield return Function.Of("-", (DateOnly date, long days) => date.AddDays(checked((int)-days)));
        yield return new("-", [Date, Date], Integer, Integers<Difference>);
        yield return new(Paired, [Real, Real], Real, (pair, result) => pair[0].Slots.CopyTo(result.Output));
        yield return new("not", [Truth], Truth, (x, result) => TensorPrimitives.Xor(x[0].Slots, 1, result.Output));
        yield return Function.Of(RequireOneRow, (long rows) => rows <= 1 ? true : throw new BadValueException(MoreThanOneRow));
        foreach (Function function in DecimalKernels.Operators().Concat(IntervalFunctions.Operators()))
        {
            yield return function;
        }

        foreach (DataType type in Comparable)
        {
            // Bits 0, 1 and 2 are the answers for less, equal and greater.
            foreach ((string name, int answers) in new[] { ("<", 1), ("=", 2), ("<=", 3), (">", 4), ("<>", 5), (">=", 6) })
            {
                yield return new(name, [type, type], Truth, (arguments, result) => Compare(arguments[0], arguments[1], answers, result));
            }

            yield return Function.ByRow("is same", [type, type], Truth, IsSame) with { SeesNulls = true };
            yield return Extreme("least", type, -1);
            yield return Extreme("greatest", type, 1);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Integers<T>(Values[] arguments, Values result)
        where T : struct, IArithmetic
    {
        ReadOnlySpan<long> x = arguments[0].Slots, y = arguments[1].Slots;
        ReadOnlySpan<bool> nulls = result.Nulls;
        Span<long> output = result.Output;
        for (int i = 0; i < output.Length; i++)
        {
            output[i] = !nulls.IsEmpty && nulls[i] ? 0 : T.Apply(x[i], y[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Doubles<T>(Values[] arguments, Values result)
        where T : struct, IArithmetic
    {
        ReadOnlySpan<double> x = arguments[0].Doubles, y = arguments[1].Doubles;
        Span<double> output = MemoryMarshal.Cast<long, double>(result.Output);
        int i = 0;
        for (; i <= output.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            T.Apply(new Vector<double>(x[i..]), new Vector<double>(y[i..])).CopyTo(output[i..]);
        }

        for (; i < output.Length; i++)
        {
            output[i] = T.Apply(new Vector<double>(x[i]), new Vector<double>(y[i]))[0];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Compare(Values left, Values right, int answers, Values result)
    {
        ReadOnlySpan<long> x = left.Slots, y = right.Slots;
        Span<long> output = result.Output;
        if (left.IsText && (answers & 1) == answers >> 2)
        {
            TestEquality(left, right, ifEqual: (answers >> 1) & 1, output);
            return;
        }

        (bool isLong, DataType type) = (left.IsText || left.HasHighs || right.HasHighs, left.Type);
        int i = 0;
        for (; !isLong && !type.IsFloating && i <= output.Length - Vector<long>.Count; i += Vector<long>.Count)
        {
            (Vector<long> a, Vector<long> b) = (new(x[i..]), new(y[i..]));
            ((System.Numerics.Vector.LessThan(a, b) & new Vector<long>(answers & 1)) | (System.Numerics.Vector.Equals(a,
                b) & new Vector<long>((answers >> 1) & 1))
                | (System.Numerics.Vector.GreaterThan(a, b) & new Vector<long>(answers >> 2))).CopyTo(output[i..]);
        }

        for (; i < output.Length; i++)
        {
            (long a, long b) = isLong
                ? (SlotOrder.Compare(left, i, right, i), 0)
                : (SlotOrder.Key(type, x[i]), SlotOrder.Key(type, y[i]));
            output[i] = (answers >> ((a >= b ? 1 : 0) + (a > b ? 1 : 0))) & 1;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void TestEquality(Values left, Values right, long ifEqual, Span<long> output)
    {
        ReadOnlySpan<long> x = left.Slots, y = right.Slots;
        ReadOnlySpan<byte> xTexts = left.TextBuffer, yTexts = right.TextBuffer;
        for (int i = 0; i < output.Length; i++)
        {
            bool sameLength = (int)x[i] == (int)y[i];
            bool areEqual = (int)y[i] == 0
                ? sameLength
                : sameLength && Values.TextIn(xTexts, x[i]).SequenceEqual(Values.TextIn(yTexts, y[i]));
            output[i] = ifEqual ^ Unsafe.BitCast<bool, byte>(!areEqual);
        }
    }

    private static void IsSame(Values[] pair, Values result, int i) =>
        result.Set(i, pair[0].IsNull(i) == pair[1].IsNull(i) && SlotOrder.Compare(pair[0], i, pair[1], i) == 0);

    /// <summary>LEAST and GREATEST pass over NULLs.</summary>
    private static Function Extreme(string name, DataType type, int direction) =>
        Function.ByRow(name, [type], type, (arguments, result, i) =>
        {
            Values best = arguments[0];
            foreach (Values other in arguments)
            {
                best = !other.IsNull(i) && (best.IsNull(i) || Math.Sign(SlotOrder.Compare(other, i, best, i)) == direction) ? other : best;
            }

            result.Copy(i, best, i);
        }) with
        { SeesNulls = true, IsVariadic = true };

    private readonly struct Sum : IArithmetic
    {
        public static Vector<double> Apply(Vector<double> x, Vector<double> y) => x + y;

        public static long Apply(long x, long y) => checked(x + y);
    }

    private readonly struct Difference : IArithmetic
    {
        public static Vector<double> Apply(Vector<double> x, Vector<double> y) => x - y;

        public static long Apply(long x, long y) => checked(x - y);
    }

    private readonly struct Product : IArithmetic
    {
        public static Vector<double> Apply(Vector<double> x, Vector<double> y) => x * y;

        public static long Apply(long x, long y) => checked(x * y);
    }

    private readonly struct Quotient : IArithmetic
    {
        public static Vector<double> Apply(Vector<double> x, Vector<double> y) => x / y;

        public static long Apply(long x, long y) => x / y;
    }
}
