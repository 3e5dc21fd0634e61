using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Binding can't go on until a plan has been run. Give its rows to <see cref="QueryFacts.Learn"/>, and bind again.</summary>
internal sealed class FactNeededException(object question, Plan plan) : Exception
{
    public object Question { get; } = question;

    public Plan Plan { get; } = plan;
}

/// <summary>What binding has learnt from the data: the values of subqueries, and the types of JSON fields.</summary>
internal sealed class QueryFacts(SqlSettings settings)
{
    private readonly Dictionary<object, Batch> answers = [];

    public SqlSettings Settings => settings;

    /// <summary>IN tests a subquery of up to so many different values as a set, and a larger one by a join.</summary>
    public long MaxSetValues { get; init; } = 1 << 20;

    public List<string> Warnings { get; } = [];

    public void Learn(FactNeededException need, Batch rows) => answers[need.Question] = rows;

    public Batch? Find(object question) => answers.GetValueOrDefault(question);

    public Batch Ask(object question, Func<Plan> plan) => Find(question) ?? throw new FactNeededException(question, plan());
}
