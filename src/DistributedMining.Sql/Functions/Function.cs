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
