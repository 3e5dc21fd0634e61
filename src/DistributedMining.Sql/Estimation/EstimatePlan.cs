using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>
/// An estimated value as a smooth function of aggregates, its probe, inside one that keeps or reverses order, such as ROUND.
/// </summary>
/// <param name="Probe">The probe's number.</param>
/// <param name="Outer">The value in terms of the probe, which is its column -1, and of exact columns.</param>
internal sealed record Target(int Probe, Expr Outer);

/// <summary>What must be estimated for a query, and which comparisons of estimates decide its rows.</summary>
internal sealed class EstimatePlan
{
    private static readonly string[] Monotone =
        ["round", "floor", "ceil", "trunc", "cast integer", "cast double", "cast decimal", "cast float32", "sqrt"];
    private readonly List<Expr> probes = [];
    private readonly List<Target> decisions = [];

    /// <param name="query">The query.</param>
    /// <param name="estimated">The columns of its groups that are estimates.</param>
    public EstimatePlan(GroupedQuery query, int[] estimated)
    {
        (Query, Estimated) = (query, estimated);
        Outputs = [.. query.Outputs.Select(output => Varies(output) ? Aim(output) : null)];
        AddDecisions(query.Having);
        if (query.Slice is not null && query.Order.Any(key => Varies(key.Value)) && !OrderIsSettledByKeys())
        {
            Ranking = Varies(query.Order[0].Value) ? Aim(query.Order[0].Value) : null;
            Obstacle ??= Ranking is null ? "LIMIT depends on an estimate that only breaks ties" : null;
        }
    }

    public GroupedQuery Query { get; }

    public int KeyCount => Query.Aggregation.Keys.Length;

    /// <summary>The groups' columns that are estimates.</summary>
    public int[] Estimated { get; }

    /// <summary>Why a sample can't answer the query, if it can't.</summary>
    public string? Obstacle { get; private set; }

    public IReadOnlyList<Expr> Probes => probes;

    /// <summary>Null for an output that is exact.</summary>
    public Target?[] Outputs { get; }

    /// <summary>Differences whose signs decide HAVING, or a CASE.</summary>
    public IReadOnlyList<Target> Decisions => decisions;

    /// <summary>The estimate by which LIMIT picks groups, if it does.</summary>
    public Target? Ranking { get; }

    public bool Varies(Expr value) => value.Columns.Any(Estimated.Contains);

    /// <summary>The number of a probe for a smooth function of the estimates, which is added if there is none.</summary>
    public int ProbeOf(Expr value)
    {
        if (!probes.Contains(value))
        {
            probes.Add(value);
        }

        return probes.IndexOf(value);
    }

    private bool OrderIsSettledByKeys() => Query.Groups is AggregatePlan
        && Query.Order.TakeWhile(key => !Varies(key.Value)).Where(key => key.Value.IsColumn && key.Value.Index < KeyCount)
            .DistinctBy(key => key.Value).Count() == KeyCount;

    private Target Aim(Expr value)
    {
        if (value.Kind == ExprKind.Call && value.Arguments.Count(Varies) == 1 && Array.FindIndex(value.Arguments, Varies) is int inner
            && value.Arguments[inner].IsNumeric && value.IsNumeric
            && (value.Name is "+" or "-" or "*" || (inner == 0 && (value.Name == "/" || Monotone.Contains(value.Name)))))
        {
            Target target = Aim(value.Arguments[inner]);
            return target with
            {
                Outer = value.WithArguments([.. value.Arguments.Select((argument, i) => i == inner ? target.Outer : argument)]),
            };
        }

        if (!Derivative.Exists(value, Varies))
        {
            Obstacle ??= $"{value} is not a smooth function of its aggregates";
        }
        else if (!probes.Contains(value))
        {
            probes.Add(value);
            AddCaseDecisions(value);
        }

        return new Target(probes.IndexOf(value), Expr.Column(-1, value.Type));
    }

    private void AddCaseDecisions(Expr value)
    {
        foreach ((int i, Expr part) in value.Arguments.Index().Where(each => Varies(each.Item)))
        {
            (value.Kind == ExprKind.Case && !Derivative.IsResult(value.Arguments, i) ? (Action<Expr>)AddDecisions : AddCaseDecisions)(part);
        }
    }

    private void AddDecisions(Expr condition)
    {
        if (!Varies(condition))
        {
            return;
        }

        if (condition is { Kind: ExprKind.And or ExprKind.Or } or { Kind: ExprKind.Call, Name: "not" })
        {
            Array.ForEach(condition.Arguments, AddDecisions);
        }
        else if (condition is { Kind: ExprKind.Call, Name: "=" or "<>" or "<" or "<=" or ">" or ">=", Arguments: [{ IsNumeric: true }, _] })
        {
            decisions.Add(Aim(Expr.Call("-", [.. condition.Arguments.Select(side => Typing.Cast(side, DataType.Double))])));
        }
        else
        {
            Obstacle ??= $"a sample can't settle {condition}";
        }
    }
}
