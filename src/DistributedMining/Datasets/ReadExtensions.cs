using Apache.Arrow;

namespace DistributedMining;

/// <summary>Reads a dataset or a query's answer of any size, a shard at a time.</summary>
public static class ReadExtensions
{
    /// <inheritdoc cref="TableRows.ReadAsync{T}(CancellationToken)"/>
    public static IAsyncEnumerable<T> ReadAsync<T>(this Dataset dataset, CancellationToken cancellationToken = default) =>
        TableRows.Of(dataset).ReadAsync<T>(cancellationToken);

    /// <summary>
    /// As <see cref="TableRows.ReadAsync{T}(CancellationToken)"/>. A record may have <c>FareLow</c> and <c>FareHigh</c> beside an
    /// estimated <c>Fare</c>.
    /// </summary>
    public static IAsyncEnumerable<T> ReadAsync<T>(this QueryResult result, CancellationToken cancellationToken = default) =>
        TableRows.Of(result, withBounds: !Datasets.MemberTypes.IsCell(typeof(T))).ReadAsync<T>(cancellationToken);

    /// <inheritdoc cref="TableRows.ReadArrowAsync"/>
    public static IAsyncEnumerable<RecordBatch> ReadArrowAsync(this Dataset dataset, CancellationToken cancellationToken = default) =>
        TableRows.Of(dataset).ReadArrowAsync(cancellationToken);

    /// <summary>As <see cref="TableRows.ReadArrowAsync"/>, with <c>NAME_low</c> and <c>NAME_high</c> after each estimate.</summary>
    public static IAsyncEnumerable<RecordBatch> ReadArrowAsync(this QueryResult result, CancellationToken cancellationToken = default) =>
        TableRows.Of(result, withBounds: true).ReadArrowAsync(cancellationToken);

    /// <summary>The rows as <see cref="QueryResult.Rows"/> has them, also where they are too many for that.</summary>
    public static IAsyncEnumerable<object?[]> ReadRowsAsync(this QueryResult result, CancellationToken cancellationToken = default) =>
        TableRows.Of(result).ReadAsync<object?[]>(_ => (batch, row) => batch.GetRow(row), cancellationToken);
}
