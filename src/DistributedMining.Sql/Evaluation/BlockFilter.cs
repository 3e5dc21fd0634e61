namespace DistributedMining.Sql.Evaluation;

/// <summary>Passes over the blocks of a shard whose ranges show that none of their rows meets a condition.</summary>
internal static class BlockFilter
{
    /// <summary>A frame for each run of blocks that may have such rows. Its rows are numbered from the shard's first.</summary>
    public static IEnumerable<Frame> Frames(IBlockSource source, Expr condition, long firstRow = 0) =>
        Runs(source.BlockCount, block => MayHold(source, block, condition)).Select(run =>
            new Frame(column => source.Column(column, run), source.RowsOf(run).Count) { FirstRow = firstRow + source.RowsOf(run).Start });

    /// <summary>Runs that cover the wanted blocks. Each costs a request, so small gaps are read too.</summary>
    public static List<Range> Runs(int blockCount, Func<int, bool> isWanted)
    {
        const int MaxGap = 1;
        List<Range> runs = [];
        foreach (int block in Enumerable.Range(0, blockCount).Where(isWanted))
        {
            if (runs.Count > 0 && block - runs[^1].End.Value <= MaxGap)
            {
                runs[^1] = runs[^1].Start..(block + 1);
            }
            else
            {
                runs.Add(block..(block + 1));
            }
        }

        // Whole columns are shared with other queries.
        return runs.Sum(run => run.End.Value - run.Start.Value) > blockCount * 3 / 4 ? [new Range(0, blockCount)] : runs;
    }

    private static bool MayHold(IBlockSource source, int block, Expr condition)
    {
        if (condition.Kind is ExprKind.And or ExprKind.Or)
        {
            bool isAnd = condition.Kind == ExprKind.And;
            return Array.Exists(condition.Arguments, term => MayHold(source, block, term) != isAnd) != isAnd;
        }

        if (condition.Arguments is not [{ IsColumn: true } column, ..] || source.RangesOf(column.Index)?[block] is not { } range)
        {
            return true;
        }

        return (condition.Kind, condition.Name, condition.Arguments) switch
        {
            (ExprKind.In, _, _) => condition.Set!.Overlaps(range),
            (ExprKind.Call, "=", [_, { IsLiteral: true } constant]) => range.Overlaps(new(KeyOf(constant), KeyOf(constant))),
            (ExprKind.Call, "<" or "<=", [_, { IsLiteral: true } constant]) => range.Overlaps(new(long.MinValue, KeyOf(constant))),
            (ExprKind.Call, ">" or ">=", [_, { IsLiteral: true } constant]) => range.Overlaps(new(KeyOf(constant), long.MaxValue)),
            _ => true,
        };
    }

    private static long KeyOf(Expr literal) => literal.IsText ? ValueRange.KeyOf(literal.Utf8)
        : literal.Type.IsFloating ? ValueRange.KeyOf(literal.Number)
        : ValueRange.KeyOf(literal.Type, literal.Wide);
}
