namespace DistributedMining.Sql.Estimation;

/// <summary>The numbers between two ends, with interval arithmetic.</summary>
internal readonly record struct NumberRange(double Low, double High)
{
    public static readonly NumberRange Any = new(double.NegativeInfinity, double.PositiveInfinity);
    public static readonly NumberRange None = new(double.PositiveInfinity, double.NegativeInfinity);
    public static readonly NumberRange Share = new(0, 1);
    public static readonly NumberRange NotNegative = new(0, double.PositiveInfinity);

    public bool IsEmpty => Low > High;

    /// <summary>The greatest absolute value.</summary>
    public double Size => IsEmpty ? 0 : Math.Max(-Low, High);

    /// <summary>The least range that holds some numbers, or all numbers if one is NaN.</summary>
    public static NumberRange Around(params double[] ends) => Array.Exists(ends, double.IsNaN) ? Any : new(ends.Min(), ends.Max());

    /// <summary>The values that an expression can take, apart from NULL.</summary>
    /// <param name="value">The expression.</param>
    /// <param name="known">Gives the range of each column, and of any other part of which more is known.</param>
    /// <param name="otherwise">Stands for a part that can't be bounded.</param>
    public static NumberRange Of(Expr value, Func<Expr, NumberRange?> known, NumberRange otherwise)
    {
        Expr[] parts = value.Arguments;
        NumberRange At(int part) => Of(parts[part], known, otherwise);
        NumberRange OfAll(IEnumerable<int> some) => some.Select(At).Aggregate(None, (all, next) => all.Union(next));
        IEnumerable<int> every = Enumerable.Range(0, parts.Length);
        return value.IsNullLiteral ? None : value.Type == DataType.Boolean ? Share : !value.IsNumeric ? otherwise
            : known(value) ?? value switch
            {
                { IsLiteral: true } => Around(value.Number),
                { Kind: ExprKind.Case } => OfAll(every.Where(part => Derivative.IsResult(parts, part))),
                { Kind: ExprKind.Coalesce } or { Name: "greatest" or "least" } => OfAll(every),
                { Kind: ExprKind.Call } when parts.Length == 2 => Of(value.Name, At(0), At(1)) ?? otherwise,
                { Kind: ExprKind.Call } when parts.Length == 1 => Of(value.Name, At(0)) ?? otherwise,
                _ => otherwise,
            };
    }

    public NumberRange Union(NumberRange other) => new(Math.Min(Low, other.Low), Math.Max(High, other.High));

    public NumberRange Within(NumberRange other) => new(Math.Max(Low, other.Low), Math.Min(High, other.High));

    /// <summary>What up to so many such numbers can add up to.</summary>
    public NumberRange SumOf(double count) => new(Times(count, Math.Min(0, Low)), Times(count, Math.Max(0, High)));

    private static double Times(double x, double y) => x == 0 || y == 0 ? 0 : x * y;

    private static NumberRange? Of(string function, NumberRange x) => x.IsEmpty ? x : function switch
    {
        "cast double" or "cast float32" => x,
        "cast integer" or "cast decimal" or "round" or "floor" or "ceil" or "trunc" => new(Math.Floor(x.Low), Math.Ceiling(x.High)),
        "-" => new(-x.High, -x.Low),
        "abs" => new(Math.Max(0, Math.Max(x.Low, -x.High)), x.Size),
        "sqrt" => new(Math.Sqrt(Math.Max(0, x.Low)), Math.Sqrt(Math.Max(0, x.High))),
        "exp" => new(Math.Exp(x.Low), Math.Exp(x.High)),
        "ln" when x.Low > 0 => new(Math.Log(x.Low), Math.Log(x.High)),
        "sign" or "sin" or "cos" => new(-1, 1),
        _ => null,
    };

    private static NumberRange? Of(string function, NumberRange x, NumberRange y) => x.IsEmpty || y.IsEmpty ? None : function switch
    {
        "+" => Around(x.Low + y.Low, x.High + y.High),
        "-" => Around(x.Low - y.High, x.High - y.Low),
        "*" => Around(Times(x.Low, y.Low), Times(x.Low, y.High), Times(x.High, y.Low), Times(x.High, y.High)),
        "/" when y.Low > 0 || y.High < 0 => Of("*", x, new(1 / y.High, 1 / y.Low)),
        "%" => new(x.Low < 0 ? -y.Size : 0, y.Size),
        "round" when y.Low >= 0 => Of(function, x),
        "pow" when x.Low >= 0 && y.Low >= 0 && y.Low == y.High => new(Math.Pow(x.Low, y.Low), Math.Pow(x.High, y.Low)),
        _ => null,
    };
}
