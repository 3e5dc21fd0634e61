namespace DistributedMining.Sql.Parsing;

/// <summary>A statement's first words are its kind's name, in capitals.</summary>
internal enum WriteKind
{
    CreateTable,
    CreateView,
    CreateIndex,
    Insert,
    Delete,
    Update,
    DropTable,
    DropView,
    Copy,
}

/// <summary>What a statement does with the rows of its query.</summary>
/// <param name="Place">Where its target is named.</param>
/// <param name="Kind">What it does.</param>
/// <param name="Target">A name, or for COPY a path.</param>
internal sealed record WriteSyntax(Place Place, WriteKind Kind, string Target)
{
    /// <summary>OR REPLACE.</summary>
    public bool Replaces { get; init; }

    /// <summary>IF EXISTS or IF NOT EXISTS.</summary>
    public bool IsConditional { get; init; }

    /// <summary>The text of a view's query.</summary>
    public string? Definition { get; init; }

    /// <summary>The constraints that were declared, such as PRIMARY KEY.</summary>
    public string[] Constraints { get; init; } = [];

    /// <summary>Such as <c>CREATE TABLE</c>.</summary>
    public string Words => string.Concat($"{Kind}".Select(letter => char.IsUpper(letter) ? $" {letter}" : $"{letter}"))
        .TrimStart().ToUpperInvariant();
}

/// <summary>Some rows, converted for columns of a dataset. Without names, the columns are taken in order.</summary>
internal sealed record InsertSyntax(Place Place, TableName Table, Token[] Columns, bool ByName, QuerySyntax Rows) : QuerySyntax(Place);

/// <summary>The rows that DELETE or UPDATE picks: each one's number in its dataset, and then its new values.</summary>
/// <param name="Place">Where the dataset is named.</param>
/// <param name="Table">The dataset.</param>
/// <param name="From">The dataset as a <see cref="NumberedSyntax"/>, joined with any other tables.</param>
/// <param name="Assignments">None for DELETE.</param>
/// <param name="Where">Picks the rows.</param>
internal sealed record ChangeSyntax(
    Place Place, TableName Table, FromSyntax From, (Token Column, Syntax Value)[] Assignments, Syntax? Where)
    : QuerySyntax(Place);

/// <summary>A dataset's columns, and then each row's number.</summary>
internal sealed record NumberedSyntax(Place Place, TableName Name) : FromSyntax(Place);

/// <summary>DESCRIBE, or with statistics SUMMARIZE: a row for each column of a table.</summary>
internal sealed record DescribeSyntax(Place Place, FromSyntax Table, bool HasStatistics) : FromSyntax(Place);

/// <summary>A table of <c>information_schema</c>.</summary>
internal sealed record InformationSyntax(Place Place, string Name) : FromSyntax(Place);
