namespace DistributedMining.Sql;

/// <summary>The aggregates that the engine computes. All others are expressions over these.</summary>
internal static class Aggregates
{
    public const string Count = "count";
    public const string Sum = "sum";
    public const string Mean = "avg";
    public const string Min = "min";
    public const string Max = "max";
    public const string First = "any_value";

    /// <summary>Of two doubles that are NULL in the same rows; a variance is a value's covariance with itself.</summary>
    public const string SampleCovariance = "covar_samp";
    public const string PopulationCovariance = "covar_pop";

    /// <summary>Of a value and a literal share.</summary>
    public const string ContinuousQuantile = "quantile_cont";
    public const string DiscreteQuantile = "quantile_disc";

    /// <summary>Of the arguments that <see cref="OrderedArguments"/> describes.</summary>
    public const string FirstInOrder = "first", LastInOrder = "last", Joined = "string_agg";

    public const string Mode = "mode";

    /// <summary>Tells which of its arguments a grouping set leaves out. The binder works it out.</summary>
    public const string Grouping = "grouping";

    public static readonly Expr CountRows = Expr.Aggregate(Count, DataType.Integer, []);

    public static bool IsQuantile(Expr aggregate) => aggregate.Name is ContinuousQuantile or DiscreteQuantile;

    public static bool IsShare(Expr aggregate, Expr argument) => IsQuantile(aggregate) && ReferenceEquals(argument, aggregate.Arguments[1]);

    /// <summary>The aggregate without DISTINCT, over another value in place of its first argument.</summary>
    public static Expr Over(Expr aggregate, Expr value)
    {
        Expr[] arguments = Array.ConvertAll(
            aggregate.Arguments, argument => argument.Equals(aggregate.Arguments[0]) && !IsShare(aggregate, argument) ? value : argument);
        return Expr.Aggregate(aggregate.Name, aggregate.Type, arguments) with { Place = aggregate.Place };
    }

    public static bool IsOrdered(Expr aggregate) => aggregate.Name is FirstInOrder or LastInOrder or Joined;

    /// <summary>Whether only a scan can give it, and neither a sample nor stored totals.</summary>
    public static bool NeedsEveryRow(Expr aggregate) => IsOrdered(aggregate) || aggregate.Name == Mode;

    public static bool IsCovariance(Expr aggregate) => aggregate.Name is SampleCovariance or PopulationCovariance;

    public static Expr Of(string name, Expr value) =>
        Expr.Aggregate(
            name, name switch { Count => DataType.Integer, Mean => DataType.Double, Sum => SumOf(value.Type), _ => value.Type }, [value]);

    private static DataType SumOf(DataType type) =>
        type.IsDecimal ? DataTypes.DecimalOf(Decimals.MaxPrecision, type.Scale) : type.IsFloating ? DataType.Double : type;
}
