namespace DistributedMining.Sql.Planning;

/// <summary>Rewrites of a condition under which the same rows pass. Whether the others give false or NULL may change.</summary>
internal static class Conditions
{
    /// <summary>Its conjuncts, with those that all branches of an OR share lifted out of it.</summary>
    public static Expr[] Terms(Expr condition) => [.. condition.Conjuncts.SelectMany(Factor)];

    /// <summary>The part of an OR that reads only some columns, if each branch has such a part; otherwise true.</summary>
    public static Expr ImpliedOn(Expr term, Func<int, bool> isOwn)
    {
        Expr[] branches = term.Kind != ExprKind.Or ? [Expr.True] : Array.ConvertAll(
            term.Arguments, branch => Expr.And(branch.Conjuncts.Where(part => part.Columns is [_, ..] read && read.All(isOwn))));
        return branches.Contains(Expr.True) ? Expr.True : Expr.Or(branches);
    }

    private static IEnumerable<Expr> Factor(Expr term)
    {
        // IN with a subquery has a branch for the rows of which it is NULL.
        Expr[][] branches = term.Kind != ExprKind.Or ? []
            : [.. term.Arguments.Select(branch => branch.Conjuncts).Where(parts => !parts.Any(part => part.IsNullLiteral))];
        if (branches.Length <= 1)
        {
            return branches is [var only] ? only.SelectMany(Factor) : [term];
        }

        // A term that guards a later one, as a test guards a cast, must stay before it.
        Expr[] shared = [.. branches[0].Where((part, at) => branches.All(parts => parts.Contains(part)) && (at == 0 || CannotFail(part)))];
        Expr[] rest = [.. branches.Select(parts => Expr.And(parts.Except(shared)))];
        return shared.Length == 0 ? [term]
            : rest.Contains(Expr.True) ? shared
            : branches.All(parts => parts[0].Equals(shared[0])) || CannotFail(shared[0]) ? [.. shared, Expr.Or(rest)]
            : [term];
    }

    private static bool CannotFail(Expr term) =>
        term is { Kind: ExprKind.In } or { Kind: ExprKind.Call, Name: "=" or "<>" or "<" or "<=" or ">" or ">=" }
        && term.Arguments.All(side => side.IsColumn || side.IsLiteral);
}
