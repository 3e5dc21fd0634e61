using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Functions;

/// <summary>Fills the result's slots. Rows with a NULL argument are marked already, and their slots are cleared afterwards.</summary>
internal delegate void Kernel(Values[] arguments, Values result);

/// <summary>A value that a function can't work on.</summary>
internal sealed class BadValueException(string message) : Exception(message);

/// <summary>One overload of a scalar function or an operator.</summary>
internal sealed record Function(string Name, DataType[] Parameters, DataType Result, Kernel Kernel)
{
    /// <summary>Whether the kernel decides for itself what a NULL argument gives.</summary>
    public bool SeesNulls { get; init; }

    /// <summary>Whether the last parameter may repeat.</summary>
    public bool IsVariadic { get; init; }

    public static Function Of<TA, TResult>(string name, Func<TA, TResult> body) =>
        new(name, [TypeOf<TA>()], TypeOf<TResult>(), (arguments, result) =>
        {
            for (int i = 0; i < result.Count; i++)
            {
                if (!result.IsNull(i))
                {
                    result.Set(i, body(arguments[0].Get<TA>(i)));
                }
            }
        });

    public static Function Of<TA, TB, TResult>(string name, Func<TA, TB, TResult> body) =>
        ByRow(name, [TypeOf<TA>(), TypeOf<TB>()], TypeOf<TResult>(), (arguments, result, i) =>
            result.Set(i, body(arguments[0].Get<TA>(i), arguments[1].Get<TB>(i))));

    public static Function Of<TA, TB, TC, TResult>(string name, Func<TA, TB, TC, TResult> body) =>
        ByRow(name, [TypeOf<TA>(), TypeOf<TB>(), TypeOf<TC>()], TypeOf<TResult>(), (arguments, result, i) =>
            result.Set(i, body(arguments[0].Get<TA>(i), arguments[1].Get<TB>(i), arguments[2].Get<TC>(i))));

    /// <summary>The body runs for each row that is not NULL yet.</summary>
    public static Function ByRow(string name, DataType[] parameters, DataType type, Action<Values[], Values, int> body) =>
        new(name, parameters, type, (arguments, result) =>
        {
            for (int i = 0; i < result.Count; i++)
            {
                if (!result.IsNull(i))
                {
                    body(arguments, result, i);
                }
            }
        });

    /// <summary>A function of one slot, which also runs on the zeros of NULLs.</summary>
    public static Function OfSlot(string name, DataType parameter, DataType type, Func<long, long> body) =>
        new(name, [parameter], type, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (arguments, result) =>
        {
            ReadOnlySpan<long> source = arguments[0].Slots;
            Span<long> output = result.Output;
            for (int i = 0; i < output.Length; i++)
            {
                output[i] = body(source[i]);
            }
        });

    /// <summary>A costly function of a time and some text. A row takes the result of a recent one with the same arguments.</summary>
    public static Function OfRepeated(string name, DataType[] parameters, Func<Values[], int, string> body) =>
        new(name, parameters, DataType.Text, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (arguments, result) =>
        {
            const int Bits = 9;
            Span<int> recentRows = stackalloc int[1 << Bits];
            ReadOnlySpan<long> first = arguments[0].Slots, last = arguments[^1].Slots;
            for (int i = 0; i < first.Length; i++)
            {
                ref int recent = ref recentRows[(int)(RowRandom.Mix((ulong)first[i]) >> (64 - Bits))];
                if (recent > 0 && first[recent - 1] == first[i] && last[recent - 1] == last[i])
                {
                    result.Output[i] = result.Output[recent - 1];
                }
                else if (!result.IsNull(i))
                {
                    result.Set(i, body(arguments, i));
                    recent = i + 1;
                }
            }
        });

    public bool Takes(int count) => count == Parameters.Length || (IsVariadic && count > Parameters.Length);

    public DataType Parameter(int index) => Parameters[Math.Min(index, Parameters.Length - 1)];

    public void Apply(Values[] arguments, Values result, Place place)
    {
        for (int i = 0; i < arguments.Length && !SeesNulls; i++)
        {
            result.InheritNulls(arguments[i]);
        }

        try
        {
            Kernel(arguments, result);
        }
        catch (BadValueException bad)
        {
            throw place.Failure(bad.Message);
        }
        catch (Exception error) when (error is OverflowException or ArgumentOutOfRangeException)
        {
            throw place.Failure(Result switch
            {
                DataType.Date or DataType.Timestamp or DataType.TimestampTz =>
                    $"'{Name}' gives no valid date between the years 1 and 9999.",
                DataType.Interval => $"'{Name}' gives an interval of more than 290,000 years.",
                DataType.Decimal => $"'{Name}' overflows {result.Type.Name}. Cast a value to DOUBLE first.",
                _ => $"'{Name}' overflows a 64-bit integer. Cast a value to DOUBLE first.",
            });
        }

        result.ClearNullSlots();
    }

    private static DataType TypeOf<T>() =>
        typeof(T) == typeof(long) || typeof(T) == typeof(long?) ? DataType.Integer
        : typeof(T) == typeof(double) || typeof(T) == typeof(double?) ? DataType.Double
        : typeof(T) == typeof(bool) ? DataType.Boolean
        : typeof(T) == typeof(DateOnly) ? DataType.Date
        : typeof(T) == typeof(DateTime) || typeof(T) == typeof(DateTime?) ? DataType.Timestamp
        : DataType.Text;
}
