using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Planning;

/// <summary>Orders a plan's joins, and notes for each what to expect.</summary>
/// <param name="sizes">The estimates. Without them the largest table looks the others up, which is what a sample needs.</param>
/// <param name="sample">A table that looks the others up though it is not the largest.</param>
internal sealed class Planner(Cardinalities? sizes, StoredTable? sample = null)
{
    public Plan Optimize(Plan plan)
    {
        if (plan is JoinPlan { Kind: JoinKind.Inner })
        {
            return Reorder(plan);
        }

        plan = plan is SelectPlan { Input: WindowPlan window } select ? MeasureVectorsFirst(select, window) : plan;
        plan = plan is AggregatePlan groups && sizes is not null ? EagerAggregation.Apply(groups, sizes) ?? plan : plan;
        plan = Plans.WithInputs(plan, Array.ConvertAll(Plans.InputsOf(plan), Optimize));
        return plan is JoinPlan join ? join with { Estimate = sizes?.EstimateOf(join) } : plan;
    }

    /// <summary>Computes distances before a window instead of after it, so that it need not carry two vectors in each row.</summary>
    private static SelectPlan MeasureVectorsFirst(SelectPlan select, WindowPlan window)
    {
        int width = window.Input.Fields.Length;
        bool IsDistance(Expr part) => part.Kind == ExprKind.Call && VectorFunctions.Measures.ContainsKey(part.Name)
            && part.Arguments.All(argument => argument is { IsColumn: true, Type: DataType.Vector } && argument.Index < width);
        IEnumerable<Expr> DistancesIn(Expr value) => IsDistance(value) ? [value] : value.Arguments.SelectMany(DistancesIn);
        List<Expr> distances = [.. select.Outputs.Append(select.Filter).SelectMany(DistancesIn).Distinct()];
        if (distances is [])
        {
            return select;
        }

        var measured = new WindowPlan(
            Plans.Select(window.Input, [.. window.Input.Columns, .. distances]), window.Partition, window.Order, window.Calls);
        Expr[] columns = measured.Columns;
        Expr Moved(Expr value) => value.Rewrite(part => IsDistance(part) ? columns[width + distances.IndexOf(part)]
            : part.IsColumn && part.Index >= width ? columns[part.Index + distances.Count]
            : null);
        return new SelectPlan(measured, Moved(select.Filter), [.. select.Outputs.Select(Moved)], select.Fields);
    }

    private SelectPlan Reorder(Plan plan)
    {
        var graph = new JoinGraph();
        Expr[] outputs = graph.Add(plan);
        graph.FilterTables();
        Plan[] tables = [.. graph.Tables.Select(Optimize)];
        List<JoinTree> leaves = [.. tables.Select((table, at) => new JoinTree([at], sizes?.RowsOf(table) ?? Plans.LargestTable(table)))];
        JoinEdge[] edges = [.. EdgesOf(graph, tables)];
        JoinTree largest = leaves.MaxBy(leaf => (sample is not null && Plans.Reads(tables[leaf.Tables[0]], sample), leaf.Rows))!;
        JoinTree tree = sizes is null
            ? JoinOrder.LookUpsFrom(largest, [.. leaves.Where(leaf => leaf != largest)], edges)
            : JoinOrder.Cheapest(leaves, edges);
        List<Expr> open = [.. graph.Terms];
        (Plan joined, int[] order) = Build(tree);
        return Plans.Select(joined, [.. outputs.Select(output => graph.InOrderOf(order, output))], plan.Fields.Select(field => field.Name));

        (Plan, int[]) Build(JoinTree part)
        {
            if (part.Sides is not [var larger, var smaller])
            {
                return (tables[part.Tables[0]], part.Tables);
            }

            ((Plan left, int[] leftTables), (Plan right, int[] rightTables)) = (Build(larger), Build(smaller));
            int[] both = [.. leftTables, .. rightTables];
            Expr[] ready = [.. open.Where(term => graph.TablesOf(term).All(both.Contains))];
            open.RemoveAll(ready.Contains);
            JoinPlan join = Plans.Join(left, right, JoinKind.Inner, Expr.And(ready.Select(term => graph.InOrderOf(both, term))));
            return (join with { Estimate = sizes is null ? null : new(larger.Rows, smaller.Rows, part.Rows) }, both);
        }
    }

    /// <summary>All the keys between two tables make one edge, as they are seldom independent.</summary>
    private IEnumerable<JoinEdge> EdgesOf(JoinGraph graph, Plan[] tables)
    {
        foreach (IGrouping<string, Expr> terms in graph.Terms.GroupBy(term => string.Join(' ', graph.TablesOf(term))))
        {
            int[] read = graph.TablesOf(terms.First());
            JoinPlan? pair = read is [var left, var right]
                ? Plans.Join(tables[left], tables[right], JoinKind.Inner, graph.InOrderOf(read, Expr.And(terms)))
                : null;
            yield return new JoinEdge(
                read,
                pair is null || sizes is null ? Cardinalities.ShareOf(terms.First())
                    : sizes.ShareOfPairs(pair.Left, pair.Right, pair.Keys) * Cardinalities.ShareOf(pair.Residual),
                IsKey: pair is { Keys.Length: > 0 });
        }
    }

    /// <summary>
    /// The tables of adjoining inner joins, and their conditions over all those tables' columns, one table after another.
    /// </summary>
    private sealed class JoinGraph
    {
        private readonly List<(int Table, int Column)> sources = [];

        public List<Plan> Tables { get; } = [];

        public List<Expr> Terms { get; } = [];

        /// <summary>Takes in a plan, and gives its columns.</summary>
        public Expr[] Add(Plan plan)
        {
            switch (plan)
            {
                case JoinPlan { Kind: JoinKind.Inner } join:
                    Expr[] both = [.. Add(join.Left), .. Add(join.Right)];
                    Terms.AddRange(join.Condition.Substitute(both).Conjuncts);
                    return both;
                case SelectPlan { Input: JoinPlan { Kind: JoinKind.Inner } } select:
                    Expr[] columns = Add(select.Input);
                    Terms.AddRange(select.Filter.Substitute(columns).Conjuncts);
                    return [.. select.Outputs.Select(output => output.Substitute(columns))];
                default:
                    sources.AddRange(plan.Fields.Select((_, column) => (Tables.Count, column)));
                    Tables.Add(plan);
                    return Expr.ColumnsFor(plan.Fields, sources.Count - plan.Fields.Length);
            }
        }

        /// <summary>Gives each table the terms that read only it, and what the others imply for it.</summary>
        public void FilterTables()
        {
            foreach (Expr term in Terms)
            {
                int[] read = TablesOf(term);
                foreach (int table in read.DefaultIfEmpty(0))
                {
                    Expr own = read.Length <= 1 ? term : Conditions.ImpliedOn(term, column => sources[column].Table == table);
                    Tables[table] = Plans.Where(Tables[table], InOrderOf([table], own));
                }
            }

            Terms.RemoveAll(term => TablesOf(term).Length <= 1);
        }

        public int[] TablesOf(Expr value) => [.. value.Columns.Select(column => sources[column].Table).Distinct()];

        /// <summary>A value over the columns of some of the tables, in another order.</summary>
        public Expr InOrderOf(int[] tables, Expr value) => value.Renumber(column =>
            sources[column].Column + tables.TakeWhile(table => table != sources[column].Table).Sum(table => Tables[table].Fields.Length));
    }
}
