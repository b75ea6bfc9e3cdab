WITH relations AS (
    SELECT database_name, schema_name, table_name, comment, false AS is_view FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, comment, true FROM duckdb_views()
)
SELECT table_name, coalesce(r.comment, ''), r.is_view,
       list({name: c.column_name, type: c.data_type, comment: coalesce(c.comment, '')}
            ORDER BY c.column_index)
FROM relations r JOIN duckdb_columns() c USING (database_name, schema_name, table_name)
WHERE database_name = current_database() AND schema_name = 'main'
GROUP BY ALL ORDER BY table_name
